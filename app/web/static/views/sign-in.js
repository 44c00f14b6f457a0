// Asking for a key.

import { get } from "../api/http.js";
import { hasKey, setKey } from "../api/key.js";
import { field, form, submitButton } from "../ui/controls.js";
import { h } from "../ui/dom.js";
import { notice } from "../ui/notices.js";

export function signIn(proceed) {
  const revoked = hasKey();
  setKey(null);
  const input = h("input", { type: "password", required: true, autocomplete: "off" });

  async function submit() {
    setKey(input.value.trim());
    try {
      await get("keys/current");
    } catch (error) {
      setKey(null);
      throw error;
    }
    await proceed();
  }

  return h(
    "div.card",
    form(
      submit,
      h("h1", "Sign in"),
      revoked && notice("warning", "The service no longer accepts your key."),
      field("API key", input, [
        "The service’s ",
        h("code", "SPARSEFACE_API_KEY"),
        ", or a key that its administrator made for you. It is kept in this tab only.",
      ]),
      submitButton("Sign in"),
    ),
  );
}
