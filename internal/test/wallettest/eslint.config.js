import js from "@eslint/js";
import globals from "globals";

// "npm run lint" starts at the repository's root, and these paths with it.
const tests = "internal/test/wallettest/**";

export default [
  js.configs.recommended,
  { rules: { eqeqeq: ["error", "smart"], "no-var": "error", "prefer-const": "error" } },
  { files: [tests], languageOptions: { globals: globals.node } },
  { ignores: [tests], languageOptions: { globals: globals.browser } },
];
