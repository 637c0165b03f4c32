import type { CodegenConfig } from "@graphql-codegen/cli";

const config: CodegenConfig = {
  schema: "example/schema.graphql",
  documents: "example/client.ts",
  emitLegacyCommonJSImports: false,
  generates: {
    "example/generated/client/": {
      preset: "client",
      presetConfig: { fragmentMasking: false },
      config: {
        documentMode: "string",
        useTypeImports: true,
        strictScalars: true,
        scalars: {
          BigInt: { input: "string | number", output: "string" },
          Decimal: { input: "string | number", output: "string" },
          Date: "string",
          DateTime: "string",
          Time: "string",
          Bytes: "string",
          JSON: "unknown",
        },
      },
    },
  },
};

export default config;
