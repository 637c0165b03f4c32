/** A blog with two tenants, in which authors write and everyone reads what is published. */
import { anyone } from "sluice-graphql";
import { club } from "../support/apps.js";
import type { TestDatabase } from "../support/database.js";

export const ann = { actor: { id: "ann", org: "acme" } };
export const bob = { actor: { id: "bob", org: "acme" } };
export const admin = { actor: { id: "cy", org: "acme", admin: true } };
export const eve = { actor: { id: "eve", org: "evil", admin: true } };

export const tenant = { field: "orgId", from: "org" };
export const own = { where: ({ row, actor }) => row.authorId.eq(actor.id) };
export const readable = { where: ({ row, actor }) => row.published.or(row.authorId.eq(actor.id)) };
export const isAdmin = (actor) => actor.admin;

export const comment = club.resource("Comment", {
  expose: ["id", "body", "post"],
  tenant,
  policy: { read: anyone, write: (actor) => actor.id !== "bob" },
  actions: (a) => ({
    create: a.create().accept("body", "postId"),
    update: a.update().accept("body", "postId"),
  }),
});

export const postWith = (actions, options = {}) =>
  club.resource("Post", {
    expose: ["id", "slug", "title", "secret"],
    tenant,
    policy: { read: readable, write: own },
    actions,
    ...options,
  });

/** Ann has the published "news" and the unpublished "draft"; Eve has another tenant's "news". */
export const reset = (database: TestDatabase) =>
  database.query(`
    DELETE FROM "Post"; DELETE FROM "Team"; DELETE FROM "User"; DELETE FROM "Tag";
    INSERT INTO "User" (id, name) VALUES ('ann', 'Ann'), ('bob', 'Bob'), ('cy', 'Cy'), ('eve', 'Eve');
    INSERT INTO "Post" (id, "orgId", slug, title, published, secret, "authorId") VALUES
      ('news', 'acme', 'news', 'Old', true, 'hush', 'ann'),
      ('draft', 'acme', 'draft', 'Old', false, 'hush', 'ann'),
      ('foreign', 'evil', 'news', 'Old', true, 'hush', 'eve');
    INSERT INTO "Comment" (id, "orgId", body, "postId") VALUES
      ('mine', 'acme', 'Old', 'news'), ('theirs', 'evil', 'Old', 'foreign')`);

export const contents = (database: TestDatabase) =>
  database.query(
    `SELECT p::text FROM "Post" p UNION ALL SELECT c::text FROM "Comment" c ORDER BY 1`,
  );
