"""Bad input that can be pinned on a field, so that a form can show it there."""

from collections.abc import Mapping

from leadzero.controller.errors import InputError


class FieldError(InputError):
    """`problems` maps each field's dotted key to what is wrong with it. The key "" means the whole input."""

    def __init__(self, problems: Mapping[str, str], source: str = "") -> None:
        self.problems = dict(problems)
        self.source = source
        lines = [": ".join(filter(None, (source, key, reason))) for key, reason in self.problems.items()]
        super().__init__("\n".join(lines))

    def __reduce__(self) -> tuple[type["FieldError"], tuple[dict[str, str], str]]:
        return type(self), (self.problems, self.source)

    def as_flags(self) -> InputError:
        """The same problems, with each field spelt as its command-line flag."""
        flags = {
            key and "--" + key.split(".")[0].replace("_", "-"): why for key, why in self.problems.items()
        }
        return InputError(str(FieldError(flags, self.source)))
