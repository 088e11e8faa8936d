import js from "@eslint/js";

export default [
  js.configs.recommended,
  // The viewer's files are joined into one script, so only the type checker knows their globals.
  { rules: { "no-undef": "off", "no-unused-vars": ["error", { vars: "local" }] } },
  { files: ["crates/**"], languageOptions: { sourceType: "script" } },
];
