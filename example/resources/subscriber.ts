// Create unless it exists, and act only on a real insert.
import { anyone, t, v } from "sluice-graphql";
import { job, resource } from "../sluice.js";

export const sendWelcome = job("sendWelcome", {
  payload: { messageId: t.uuid() },
  // A job may run twice, so it leaves a message that has been sent alone.
  async run({ payload, prisma }) {
    await prisma.welcomeMessage.updateMany({
      where: { id: payload.messageId, sentAt: null },
      data: { sentAt: new Date() },
    });
  },
});

export const subscriber = resource("Subscriber", {
  expose: ["id", "email", "name", "updatedAt", "welcomeMessages"],
  policy: anyone,
  list: { filter: ["email"], sort: ["email"] },
  actions: (a) => ({
    register: a
      .upsert({ on: "email", update: [] })
      .describe("Signs an address up, and greets it once however often it is sent.")
      .accept("email", "name")
      .validate(v.match("email", /^[^@\s]+@[^@\s]+$/, "must be an email address"))
      .afterAction(async ({ record, outcome, tx, enqueue }) => {
        if (outcome !== "created") return;
        const message = await tx.welcomeMessage.create({ data: { subscriberId: record.id } });
        enqueue(sendWelcome, { messageId: message.id });
      }),
  }),
});

export const welcomeMessage = resource("WelcomeMessage", {
  expose: ["id", "sentAt"],
  policy: { read: anyone },
});
