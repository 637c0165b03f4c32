// A typed client. `npm run codegen` derives the types of its operations from schema.graphql.
import type { DocumentTypeDecoration } from "@graphql-typed-document-node/core";
import { graphql } from "./generated/client/index.js";

type Operation<Data, Variables> = DocumentTypeDecoration<Data, Variables> & { toString(): string };

export async function request<Data, Variables>(
  url: string,
  operation: Operation<Data, Variables>,
  variables: NoInfer<Variables>,
): Promise<Data> {
  const response = await fetch(url, {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify({ query: operation.toString(), variables }),
  });
  // The server has checked the answer against the schema that these types come from.
  const { data, errors } = (await response.json()) as { data: Data; errors?: unknown[] };
  if (errors) throw new Error("The request failed", { cause: errors });
  return data;
}

export const SyncListing = graphql(`
  mutation SyncListing($input: SyncListingInput!) {
    syncListing(input: $input) {
      __typename
      ... on SyncListingSuccess {
        outcome
        data {
          transactionTime
          updatedAt
        }
      }
      ... on StaleListing {
        storedTransactionTime
      }
    }
  }
`);

const ConsumeQuota = graphql(`
  mutation ConsumeQuota($id: ID!, $size: Int!) {
    consumeQuota(id: $id, input: { size: $size }) {
      __typename
      ... on ConsumeQuotaSuccess {
        data {
          count
        }
      }
      ... on QuotaExceeded {
        remaining
      }
      ... on ActionError {
        message
      }
    }
  }
`);

/** Handles every answer: once the mutation gains an error, this no longer compiles. */
export async function consume(url: string, id: string, size: number): Promise<string> {
  const { consumeQuota: result } = await request(url, ConsumeQuota, { id, size });
  switch (result.__typename) {
    case "ConsumeQuotaSuccess":
      return `Used ${result.data.count}`;
    case "QuotaExceeded":
      return `Ask for at most ${result.remaining}`;
    case "Busy":
    case "OutcomeUnknown":
      return "Try again later";
    case "InvalidInput":
    case "NotFound":
    case "ConstraintViolation":
    case "IdempotencyKeyReused":
      return result.message;
    default:
      return result satisfies never;
  }
}
