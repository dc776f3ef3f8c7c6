"""The contract of a backend, as one call for its author's tests."""

import dataclasses
import os
import tempfile
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from firebreak_ir.errors import FbirError
from firebreak_ir.files import read_text, source_name
from firebreak_ir.ir.document import Document
from firebreak_ir.ir.loader import loads
from firebreak_ir.plugins.backend import Backend, Findings, Result
from firebreak_ir.plugins.contract.answers import Answer, Unreachable, answer_of, answers_elsewhere, differences
from firebreak_ir.plugins.contract.samples import BASELINE, SAMPLES, Raw, reordered, with_unknown_keys
from firebreak_ir.plugins.discovery import Plugin, objection_to
from firebreak_ir.plugins.options import findings_option, options_of
from firebreak_ir.plugins.running import artifact_files, require_known_processes, run_backend
from firebreak_ir.words import listing


def check_backend(backend: Backend, options: Any = None, documents: Iterable[str | os.PathLike[str]] = ()) -> None:
    """Raise `AssertionError`, naming every breach, unless the backend keeps the contract.

    On built-in samples, which have every case where the IR is silent, and on the files in `documents`, it must return
    a well-formed `Result`, leave the document as it was, and give the same answer again, in another Python process and
    with bundles and keys reordered. Unknown keys must change neither its files' names nor its findings.

    `options` is an instance of the backend's options. By default they are the defaults, with a sample for a `Document`.
    """
    try:
        objection = objection_to(backend, {})
    except TypeError as error:
        objection = f"failed to load: {error}"
    if objection:
        raise AssertionError(f"fbir would refuse this backend: it {objection}")
    plugin, values = Plugin(backend, "this test"), _values(backend, options)
    samples = dict(SAMPLES) | {os.fspath(path): _raw(path) for path in documents}
    breaches: dict[str, list[str]] = {}
    answers: dict[tuple[str, bool], Answer] = {}
    for for_check in (False, True) if backend.check else (False,):
        for name, raw in samples.items():
            trial = _Trial(plugin, values, raw, for_check)
            for breach in trial.breaches():
                breaches.setdefault(f"{'`check`' if for_check else 'it'} {breach}", []).append(name)
            if trial.answer:
                answers[name, for_check] = trial.answer
    # What fails here would only fail there again.
    if not breaches:
        for name, parts in _unsteady(plugin, values, samples, answers):
            breach = f"it is not deterministic: another Python process gives other {parts}. Is a set left unsorted?"
            breaches.setdefault(breach, []).append(name)
    if breaches:
        lines = (f"- With {listing([*dict.fromkeys(names)], 3)}: {breach}" for breach, names in breaches.items())
        raise AssertionError("\n".join([f"the backend {backend.name} breaks the contract.", *lines]))


@dataclasses.dataclass
class _Trial:
    """One of a backend's two functions, on one sample and its variants."""

    plugin: Plugin
    values: dict[str, Any]
    raw: Raw
    for_check: bool
    answer: Answer | None = None

    def breaches(self) -> Iterator[str]:
        failure = "fails"
        try:
            document = loads(self.raw)
            result = self._run(document)
            self.answer = answer_of(result)
            if document != loads(self.raw):
                yield "changes the document that it is given, which other backends share."
            if undeclared := {each.check for each in result.findings} - {each.id for each in self.plugin.backend.rules}:
                yield f"reports {listing(sorted(undeclared))}, which its `rules` do not declare."
            failure = "is not deterministic: a second run fails"
            if parts := differences(self.answer, answer_of(self._run(loads(self.raw)))):
                yield f"is not deterministic: a second run gives other {parts}."
                return
            failure = "fails when bundles and keys are reordered"
            if parts := differences(self.answer, answer_of(self._run(loads(reordered(self.raw))))):
                yield f"gives other {parts} when bundles and keys are reordered."
            failure = "fails on unknown keys"
            if _outline(result) != _outline(self._run(loads(with_unknown_keys(self.raw)))):
                yield "gives other files or findings when unknown keys are added."
        except FbirError as error:
            yield f"{failure}: {str(error).removeprefix(f'{self.plugin} failed: ')}"

    def _run(self, document: Document) -> Result:
        result = run_backend(self.plugin, document, self.values, self.for_check)
        # Nothing is written. The folder only has to be one where no link leads elsewhere.
        with tempfile.TemporaryDirectory() as folder:
            try:
                artifact_files(self.plugin, result.artifacts, Path(folder))
            except FbirError as error:
                raise FbirError(str(error).replace(folder, "the output folder")) from None
        on_this = [finding for finding in result.findings if finding.details.get("witness_side") != "old"]
        require_known_processes(Result(findings=on_this), document)
        return result


def _outline(result: Result) -> object:
    """What unknown keys must leave alone. A file's content may differ, since a backend may pass them through."""
    findings = [(finding.fingerprint, finding.severity) for finding in result.findings]
    return [artifact.path for artifact in result.artifacts], findings, [each.supervisor for each in result.skipped]


def _unsteady(
    plugin: Plugin, values: dict[str, Any], samples: dict[str, Raw], answers: dict[tuple[str, bool], Answer]
) -> Iterator[tuple[str, str]]:
    try:
        others = answers_elsewhere(plugin, values, [(samples[name], for_check) for name, for_check in answers])
    except Unreachable as error:
        warnings.warn(
            f"{plugin.backend.name} was not checked in another Python process, which could not load it ({error}). "
            "Define its functions and options at the top level of a module that can be imported.",
            stacklevel=3,
        )
        return
    for ((name, _), here), there in zip(answers.items(), others, strict=True):
        if parts := differences(here, there):
            yield name, parts


def _values(backend: Backend, options: Any) -> dict[str, Any]:
    if options is not None:
        if not isinstance(options, backend.options):
            raise TypeError(f"options must be an instance of {backend.options.__name__}, the backend's options.")
        return {field.name: getattr(options, field.name) for field in dataclasses.fields(options) if field.init}
    values: dict[str, Any] = {name: Findings() for name in [findings_option(backend.options)] if name}
    for option in options_of(backend.options):
        if option.kind is Document:
            values[option.name] = option.collection([loads(BASELINE)]) if option.collection else loads(BASELINE)
        elif option.required:
            raise TypeError(f"the option {option.name} has no default, so pass check_backend the options to use.")
    return values


def _raw(path: str | os.PathLike[str]) -> Raw:
    source = loads(read_text(path), source_name(path))._source
    assert source is not None
    raw: Raw = source.data
    return raw
