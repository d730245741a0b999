"""Changes what evcxr sends into what the notebook shows."""

import json
import secrets
from typing import Any

# The type of a message, and its content.
Output = tuple[str, dict[str, Any]]

# Words of evcxr's errors, and what to add for a user of autofit.
HINTS = {
    "is a closure, which cannot be persisted": (
        "To keep a likelihood, wrap it: let analysis = LikelihoodFn::new(move |peak: &Peak| ...);"
    ),
    "Subprocess terminated": "Every variable is lost, so run the earlier cells again. A named fit will resume.",
}
# evcxr falls back on `Debug` if the last line moves a variable. These begin that text for a figure or a page.
UNDRAWN = ("Figure: ", "Page { items: ")
UNDRAWN_HINT = "This was not drawn, because the last line uses up a variable. Add .clone() after the variable's name."


class Outputs:
    def __init__(self) -> None:
        # The library prints this before each display. It is random, so no text of the user's has it.
        self.marker = secrets.token_hex(16)
        self.shown: set[str] = set()

    def translate(self, kind: str, content: dict[str, Any]) -> list[Output]:
        if kind == "error":
            hints = [hint for words, hint in HINTS.items() if words in content["evalue"]]
            return [(kind, content | {"traceback": content["traceback"] + hints})]
        if kind == "execute_result" and list(content["data"]) == ["text/plain"]:
            text = content["data"]["text/plain"]
            # The value of a cell that ends with a loop.
            if text == "()":
                return []
            if text.startswith(UNDRAWN):
                return [(kind, content | {"data": {"text/plain": f"{text}\n{UNDRAWN_HINT}"}})]
        if kind == "stream" and self.marker in content["text"]:
            return self.translate_line(content)
        return [(kind, content)]

    def translate_line(self, content: dict[str, Any]) -> list[Output]:
        """The user may have begun the line, with `print!`."""
        before, _, after = content["text"].partition(self.marker)
        outputs = [("stream", content | {"text": before})] if before else []
        if after == "\n":
            return outputs
        try:
            fields = json.loads(after)
            display = self.display(fields["id"], {"text/html": fields["html"], "text/plain": fields["plain"]})
        except (ValueError, KeyError, TypeError):
            return [("stream", content)]
        return [*outputs, display]

    def display(self, name: str, data: dict[str, str]) -> Output:
        """Shows the data, in the place of whatever was last shown under this name."""
        kind = "update_display_data" if name in self.shown else "display_data"
        self.shown.add(name)
        return kind, {"data": data, "metadata": {}, "transient": {"display_id": name}}
