// How each server is asked for an operation, and how its reply is read. All are asked for the same
// fields, and every answer comes out as those fields or as `{ refusal }`, the name of an error.

function overGraphQL(document, { variables, answer }) {
  // Serialised once; only the variables change from call to call.
  const opening = `{"query":${JSON.stringify(document.replace(/\s+/g, " "))},"variables":`;
  return {
    path: "/graphql",
    encode: (call) => `${opening}${JSON.stringify(variables(call))}}`,
    decode: answer,
  };
}

const asInput = (input) => ({ input });
const listingFields = "name transactionTime";

function unionMember({ __typename, data, outcome }) {
  return data ? { ...data, outcome } : { refusal: __typename };
}

function unionList(results) {
  const answers = results.map(unionMember);
  return answers.find(({ refusal }) => refusal && refusal !== "RolledBack") ?? answers;
}

const union = ({ data }) => unionMember(data.result);
const otherwise = "__typename ... on ActionError { code message }";
const syncedListing = `... on SyncListingSuccess { outcome data { id ${listingFields} } }`;

/** The example's schema: typed unions. */
const example = {
  consumeQuota: overGraphQL(
    `mutation ($id: ID!, $input: ConsumeQuotaInput!) {
      result: consumeQuota(id: $id, input: $input) {
        ... on ConsumeQuotaSuccess { data { id count } } ${otherwise}
      }
    }`,
    { variables: ({ id, size }) => ({ id, input: { size } }), answer: union },
  ),
  syncListing: overGraphQL(
    `mutation ($input: SyncListingInput!) {
      result: syncListing(input: $input) { ${syncedListing} ${otherwise} }
    }`,
    { variables: asInput, answer: union },
  ),
  syncListings: overGraphQL(
    `mutation ($inputs: [SyncListingInput!]!) {
      results: syncListings(inputs: $inputs) { ${syncedListing} ${otherwise} }
    }`,
    { variables: (inputs) => ({ inputs }), answer: ({ data }) => unionList(data.results) },
  ),
  createActivity: overGraphQL(
    `mutation ($input: CreateActivityInput!) {
      result: createActivity(input: $input) {
        ... on CreateActivitySuccess { data { id name date } } ${otherwise}
      }
    }`,
    { variables: asInput, answer: union },
  ),
};

const sqlFunction = (name, inputType, selection) =>
  overGraphQL(
    `mutation ($input: ${inputType}!) { payload: ${name}(input: $input) { ${selection} } }`,
    {
      variables: asInput,
      answer: ({ data, errors }) => (errors ? { refusal: errors[0].message } : data.payload.result),
    },
  );

/** PostGraphile's schema: a payload, or the exception that the function raised. */
const postgraphile = {
  consumeQuota: sqlFunction("consumeQuota", "ConsumeQuotaInput", "result { id: rowId count }"),
  syncListing: sqlFunction(
    "syncListing",
    "SyncListingInput",
    `result { outcome id: rowId ${listingFields} }`,
  ),
  createActivity: sqlFunction(
    "createActivity",
    "CreateActivityInput",
    "result { id: rowId name date }",
  ),
};

/** No GraphQL: the call is the body, and the reply is the answer. */
const plain = Object.fromEntries(
  Object.keys(example).map((operation) => [
    operation,
    { path: `/${operation}`, encode: JSON.stringify, decode: (reply) => reply },
  ]),
);

export const dialects = { example, postgraphile, plain };
