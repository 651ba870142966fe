"""`hil` results as JUnit XML: a suite for each record, and a case for each stage."""

import re
from collections.abc import Mapping, Sequence
from xml.etree import ElementTree

from cardiolet.jobs.hil import Result
from cardiolet.reports.hil_text import alarm_lines, excess, unreached, verdict

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def _add(parent: ElementTree.Element, tag: str, **attributes: object) -> ElementTree.Element:
    texts = {key: _NOT_XML.sub("\ufffd", str(value)) for key, value in attributes.items()}
    return ElementTree.SubElement(parent, tag, texts)


def junit_xml(results: Sequence[Result], errors: Mapping[str, str]) -> bytes:
    """`errors` has the reason for each record that could not be run."""
    root = ElementTree.Element("testsuites", name="cardiolet hil")
    for result in results:
        suite = _add(root, "testsuite", name=result.record, time=f"{result.elapsed_s:.3f}")
        properties = _add(suite, "properties")
        for name in ("target", "model", "fingerprint", "samples", "known_answer"):
            _add(properties, "property", name=name, value=getattr(result, name))
        _add(properties, "property", name="cannot_raise", value=" ".join(result.cannot_raise))
        for stage in result.stages:
            case = _add(suite, "testcase", classname=result.record, name=stage.name)
            if not stage.passed:
                own = "its bits differ from the host's" if stage.close else excess(stage)
                _add(case, "failure", message=verdict(result) if stage is result.first_divergence else own)
            elif not stage.compared:
                _add(case, "skipped", message=stage.note or "the run gave this stage nothing to compare")
            elif not stage.arose:
                _add(case, "skipped", message=f"its condition never arose: {stage.note}")
        _add(suite, "system-out").text = _NOT_XML.sub(
            "\ufffd",
            "\n".join([*(result.notes if result.monitored else unreached([result])), *alarm_lines(result)]),
        )
    for record, reason in errors.items():
        case = _add(_add(root, "testsuite", name=record), "testcase", classname=record, name="run")
        _add(case, "error", message=reason)
    for name, reason in (results[-1].left_out if results else {}).items():
        case = _add(_add(root, "testsuite", name=name), "testcase", classname=name, name="run")
        _add(case, "skipped", message=f"left out with model {results[-1].model}: {reason}")
    for element in (root, *root):
        for key, tag in (
            ("tests", "testcase"),
            ("failures", "failure"),
            ("errors", "error"),
            ("skipped",) * 2,
        ):
            element.set(key, str(len(element.findall(f".//{tag}"))))
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, "utf-8", xml_declaration=True)) + b"\n"
