-- Each function tries its write first, in one statement, and looks for the reason only if that
-- wrote nothing. The body's SQL is planned once per connection.
CREATE SCHEMA postgraphile;

CREATE FUNCTION postgraphile.consume_quota(id uuid, size integer) RETURNS "Quota"
LANGUAGE plpgsql VOLATILE STRICT AS $$
DECLARE
  quota "Quota";
BEGIN
  UPDATE "Quota" q SET count = q.count + size
  WHERE q.id = consume_quota.id
    AND size BETWEEN 1 AND q."maxSize"
    AND (q.unlimited OR size <= q."limit" - q.count)
  RETURNING q.* INTO quota;
  IF FOUND THEN RETURN quota; END IF;

  SELECT q.* INTO quota FROM "Quota" q WHERE q.id = consume_quota.id;
  IF NOT FOUND THEN RAISE EXCEPTION 'NotFound'; END IF;
  IF size NOT BETWEEN 1 AND quota."maxSize" THEN RAISE EXCEPTION 'InvalidInput'; END IF;
  RAISE EXCEPTION 'QuotaExceeded' USING DETAIL = quota."limit" - quota.count;
END $$;

CREATE TYPE postgraphile.synced_listing AS (
  id uuid, name text, transaction_time bigint, deleted boolean, outcome text
);

CREATE FUNCTION postgraphile.sync_listing(
  id uuid, name text, transaction_time bigint, deleted boolean DEFAULT NULL
) RETURNS postgraphile.synced_listing
LANGUAGE plpgsql VOLATILE AS $$
DECLARE
  synced postgraphile.synced_listing;
BEGIN
  INSERT INTO "Listing" AS l (id, name, "transactionTime", deleted, "updatedAt")
  VALUES (id, name, transaction_time, coalesce(deleted, false), now())
  ON CONFLICT ON CONSTRAINT "Listing_pkey" DO UPDATE
  SET name = excluded.name, "transactionTime" = excluded."transactionTime",
      deleted = excluded.deleted, "updatedAt" = excluded."updatedAt"
  WHERE l."transactionTime" < excluded."transactionTime" AND NOT l.deleted
  RETURNING l.id, l.name, l."transactionTime", l.deleted,
            CASE WHEN l.xmax = 0 THEN 'CREATED' ELSE 'UPDATED' END
  INTO synced;
  IF FOUND THEN RETURN synced; END IF;

  RAISE EXCEPTION 'StaleListing'
  USING DETAIL = (SELECT l."transactionTime" FROM "Listing" l WHERE l.id = sync_listing.id);
END $$;

CREATE FUNCTION postgraphile.create_activity(name text, date date, sprint_id uuid)
RETURNS "Activity"
LANGUAGE plpgsql VOLATILE STRICT AS $$
DECLARE
  activity "Activity";
  sprint "Sprint";
BEGIN
  INSERT INTO "Activity" AS a (id, name, date, "sprintId")
  SELECT gen_random_uuid(), create_activity.name, create_activity.date, s.id
  FROM "Sprint" s
  WHERE s.id = sprint_id AND create_activity.date BETWEEN s."startDate" AND s."endDate"
  FOR SHARE
  RETURNING a.* INTO activity;
  IF FOUND THEN RETURN activity; END IF;

  SELECT s.* INTO sprint FROM "Sprint" s WHERE s.id = sprint_id;
  IF NOT FOUND THEN RAISE EXCEPTION 'InvalidReference'; END IF;
  RAISE EXCEPTION 'ActivityOutsideSprint'
  USING DETAIL = daterange(sprint."startDate", sprint."endDate", '[]');
END $$;
