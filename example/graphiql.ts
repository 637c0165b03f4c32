// The tabs that GraphiQL opens with: one for each scenario, ready to run on the seed data.
import { seedIds } from "../prisma/seed.js";

const failure = "... on ActionError { code message }";

const open = [
  `# Takes 3 of 10, so the fourth run is refused.
mutation Quota {
  consumeQuota(
    id: "${seedIds.quota}"
    input: { size: 3 }
  ) {
    ... on ConsumeQuotaSuccess { data { count limit } }
    ... on QuotaExceeded { remaining }
    ${failure}
  }
}`,

  `# CREATED, and then UNCHANGED. There is only ever one welcome message.
mutation Upsert {
  registerSubscriber(input: { email: "ada@example.com", name: "Ada" }) {
    ... on RegisterSubscriberSuccess {
      outcome
      data { email welcomeMessages { sentAt } }
    }
    ${failure}
  }
}`,

  `# Stored only if it is newer, so a second run is stale.
mutation Sync {
  syncListing(input: {
    id: "${seedIds.listing}"
    name: "Harbour flat, repainted"
    transactionTime: "101"
  }) {
    ... on SyncListingSuccess { outcome data { name transactionTime } }
    ... on StaleListing { storedTransactionTime }
    ${failure}
  }
}`,

  `# A type cannot be archived while it has an active machine.
mutation Invariant {
  tooSoon: archiveMachineType(id: "${seedIds.machineType}") {
    __typename
    ${failure}
  }
  archiveMachine(id: "${seedIds.machine}") { __typename }
  archiveMachineType(id: "${seedIds.machineType}") { __typename }
}`,

  `# An activity lies within its sprint, whichever of the two changes.
mutation Sprint {
  createActivity(input: {
    sprintId: "${seedIds.sprint}"
    name: "Planning"
    date: "2030-01-07"
  }) {
    ... on CreateActivitySuccess { data { date sprint { activityCount } } }
    ${failure}
  }
  updateSprint(id: "${seedIds.sprint}", input: { endDate: "2030-01-11" }) {
    ... on ActivityOutsideSprint { startDate endDate }
    ${failure}
  }
}`,

  `# The other columns make room: positions are always 1..n.
mutation Order {
  moveColumn(id: "${seedIds.column}", input: { position: 3 }) {
    ... on MoveColumnSuccess { data { board { columns { position name } } } }
    ${failure}
  }
}`,

  `# Each run takes the next number, with no gap however many race.
mutation Lock {
  issueInvoice(input: { series: "2030" }) {
    ... on IssueInvoiceSuccess { data { series number } }
    ${failure}
  }
}`,

  `# The second is stale. With atomic: true, it would undo the first.
mutation Bulk {
  syncListings(atomic: false, inputs: [
    { id: "${seedIds.listing}", name: "Newer", transactionTime: "300" }
    { id: "${seedIds.listing}", name: "Older", transactionTime: "200" }
  ]) {
    ... on SyncListingSuccess { outcome data { name } }
    ${failure}
  }
}`,

  `# However often it is sent, one key consumes once.
mutation Retry {
  consumeQuota(
    id: "${seedIds.quota}"
    input: { size: 1 }
    idempotencyKey: "order-1"
  ) {
    ... on ConsumeQuotaSuccess { data { count } }
    ${failure}
  }
}`,

  `# Run this, and then the Order tab in another window.
subscription Live {
  columnChanged(boardId: "${seedIds.board}") {
    kind
    data { position name }
  }
}`,
];

const privateData = `# Needs a member's token under Headers. Without one, it is Forbidden.
mutation Tenant {
  importTask(input: {
    projectId: "${seedIds.project}"
    externalId: "WEB-1"
    title: "Write the home page"
  }) {
    ... on ImportTaskSuccess { outcome data { version project { name } } }
    ${failure}
  }
}`;

export const tabs = (token: string | undefined) => [
  ...open.map((query) => ({ query })),
  { query: privateData, ...(token && { headers: { Authorization: `Bearer ${token}` } }) },
];
