import js from "@eslint/js";
import globals from "globals";

const page = ["src/server/web/page/*.js"];

export default [
  js.configs.recommended,
  { ignores: page, languageOptions: { globals: globals.node } },
  { files: page, languageOptions: { globals: globals.browser } },
];
