"""Templates for a target runner's command line."""

import re
from collections.abc import Mapping, Sequence

from antbench_core.errors import InputError
from antbench_core.names import match_name
from antbench_tuning.irace.lines import shell_words

USUAL = "{configurationID} {instanceID} {seed} {instance} {bound} {targetRunnerArgs}"
ACLIB = "--instance {instance} --seed {seed} --cutoff {bound} --config {targetRunnerArgs}"
_PLACEHOLDER = re.compile(r"\{(\w+)\}")
_NAMES = ("targetRunner", *_PLACEHOLDER.findall(USUAL))


def checked_template(text: str) -> list[str]:
    for name in _PLACEHOLDER.findall(text):
        if name not in _NAMES:
            known = match_name(name, _NAMES, "placeholder")
            raise InputError(f"write {{{known}}}, not {{{name}}}.")
    return shell_words(text)


def filled(template: Sequence[str], parts: Mapping[str, Sequence[str]]) -> list[str]:
    """A placeholder that is a word by itself may become several words, or none."""
    words: list[str] = []
    for word in template:
        if alone := _PLACEHOLDER.fullmatch(word):
            if not parts[alone[1]] and words[-1:] == ["--cutoff"]:
                words.pop()
            words += parts[alone[1]]
        else:
            words.append(_PLACEHOLDER.sub(lambda found: " ".join(parts[found[1]]), word))
    return words
