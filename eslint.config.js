import js from "@eslint/js";
import { defineConfig, globalIgnores } from "eslint/config";
import typescript from "typescript-eslint";

/** The folders of src/, each of which may import only from those before it. */
const layers = [
  "model",
  "errors",
  "expression",
  "changeset",
  "resource",
  "postgres",
  "pipeline",
  "graphql",
  "server",
  "cli",
];

const layerRules = layers.map((layer, index) => {
  const later = [...layers.slice(index + 1).map((name) => `${name}/`), "index\\.js"];
  const patterns = [
    { regex: `^(\\.\\./)+(${later.join("|")})`, message: `${layer}/ imports only earlier layers.` },
    { regex: "(^|/)example/", message: "The library does not know the example." },
  ];
  if (index < layers.indexOf("graphql")) {
    patterns.push({ regex: "^(graphql|@pothos/)", message: `${layer}/ knows no GraphQL.` });
  }
  return {
    files: [`src/${layer}/**`],
    rules: { "no-restricted-imports": ["error", { patterns }] },
  };
});

export default defineConfig(
  globalIgnores(["dist", ".sluice", "**/generated", "**/node_modules"]),
  js.configs.recommended,
  typescript.configs.recommended,
  // TypeScript and Node report undefined names; the rule would need a list of Node's globals.
  { rules: { "no-undef": "off" } },
  {
    files: ["src/**/*.ts", "example/**/*.ts"],
    extends: [typescript.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      "@typescript-eslint/restrict-template-expressions": ["error", { allowNumber: true }],
      "@typescript-eslint/no-confusing-void-expression": ["error", { ignoreArrowShorthand: true }],
    },
  },
  layerRules,
);
