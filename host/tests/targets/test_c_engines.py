"""The C library on this machine, RV32 and Cortex-M: `hil --language c` and `budget --language c`."""

import json
import shutil
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from unicorn import UC_HOOK_CODE

from cardiolet import records
from cardiolet.cli import main
from cardiolet.errors import CardioletError
from cardiolet.jobs.budget.c_library import Limits, c_budget
from cardiolet.jobs.hil import open_bench, suite
from cardiolet.model import load_model, shipped_recipes
from cardiolet.model.settings import Settings
from cardiolet.targets import engines
from cardiolet.targets.engines import c
from cardiolet.targets.engines.c import compilers, driver, emulated, native, profiling
from cardiolet.targets.engines.feed import Feed

pytestmark = pytest.mark.slow

model = cache(load_model)
SMALL = "himabindu"
# One build holds them all, and the setting `vt_beats` picks one.
FAULTS = {
    "sample": (5, "monitor->path.block[7] ^= 64;"),
    "loop": (6, "for (volatile int turn = 1; turn;) {}"),
    "crash": (7, "*(volatile int *)(size_t)8 = 1;"),
    "no beats": (8, "monitor->settings.on_beat = 0;"),
    "no episodes": (9, "monitor->settings.on_episode = 0;"),
}


@pytest.fixture(autouse=True)
def compiler(require, monkeypatch):
    """Unoptimised, which compiles in a third of the time, unless a test says otherwise."""
    monkeypatch.setenv("CARDIOLET_CFLAGS", "-O0")
    require(all(map(c.available, c.TARGETS)), "no C compiler for some target")


@pytest.fixture
def faulty(monkeypatch):
    sources = driver.sources(model(SMALL).program)
    place = "    io[CARDIOLET_IO_CURSOR] = 0;\n"
    assert sources["cardiolet.c"].count(place) == 1
    planted = "".join(f"if (io[CARDIOLET_IO_VT_BEATS] == {n}) {{ {code} }}\n" for n, code in FAULTS.values())
    sources["cardiolet.c"] = sources["cardiolet.c"].replace(place, place + planted)
    monkeypatch.setattr(driver, "sources", lambda _: sources)


def ecg(seconds):
    whole = records.excerpt()
    return replace(whole, samples=whole.between(0, seconds))


def run(capsys, command, *arguments):
    status = main([command, "--language", "c", "--model", SMALL, *map(str, arguments)])
    return status, *capsys.readouterr()


@pytest.mark.parametrize("name", shipped_recipes())
def test_every_shipped_model_gives_the_same_bits_on_every_target(name, monkeypatch):
    if name == "default":
        monkeypatch.delenv("CARDIOLET_CFLAGS")
    program, samples = model(name).program, ecg(45).samples
    options = {"trace": True, "analyses": 99, "clock": (1 << 28) - 4096, "settings": Settings(mains_hz=50)}
    words = engines.run("portable", program, samples, **options)
    runs = [c.run(target, program, Feed.of(samples, 100, **options)) for target in c.TARGETS]
    assert [np.array_equal(each.words, words) for each in runs] == [True] * 3
    assert runs[0].callbacks == runs[1].callbacks == runs[2].callbacks != []


def test_a_golden_run_of_micropython_holds_for_c(capsys, tmp_path):
    np.savetxt(record := tmp_path / "ecg.csv", ecg(15).samples, "%d")
    given, golden, page = (record, "--fs", 360, "--unit", "uV"), tmp_path / "golden.json", tmp_path / "a.html"
    saving = ("--language", "micropython", "--target", "rv32", "--save-golden", golden, "--json")
    theirs = json.loads(run(capsys, "hil", *given, *saving)[1])
    status, output, _ = run(capsys, "hil", *given, "--golden", golden, "--json", "--report", page)
    ours = json.loads(output)
    assert (status, ours["target"], ours["language"], ours["bit_exact"]) == (0, "native", "c", True)
    assert ours.keys() == theirs.keys()
    assert (ours["stages"][:-1], ours["stages"][-1]["name"]) == (theirs["stages"], "golden run")
    assert "native (C, compiled for this machine)" in page.read_text()


def test_each_advice_reaches_its_callback(monkeypatch):
    monkeypatch.delenv("CARDIOLET_CFLAGS")
    with open_bench(model("default"), language="c") as bench:
        scenario = next(each for each in suite(bench.model) if each.name.startswith("VF that clips"))
        done = bench.run(scenario)
    assert done.result.passed
    assert {each.advice for each in done.device.findings.analyses} == set(driver.ADVICE)


def test_at_another_rate_the_callbacks_count_input_samples_across_a_wrap():
    with open_bench(model(SMALL), "cortex-m", settings=Settings(input_hz=250), language="c") as bench:
        scenario = next(each for each in suite(bench.model) if each.clock and not bench.why_not(each))
        done = bench.run(scenario)
    assert (done.result.passed, done.result.input_hz) == (True, 250)
    assert done.device.findings.beats and done.device.findings.episodes


@pytest.mark.parametrize(
    ("target", "fault", "found"),
    [
        *((target, "sample", "front end: at 0.089 s, ecg.7") for target in c.TARGETS),
        ("native", "no beats", "reported beats: on_beat got no call"),
        ("native", "no episodes", "alarms: on_episode got no call"),
    ],
)
def test_a_fault_in_the_c_fails(faulty, target, fault, found):
    recording = ecg(15)
    recording = replace(recording, samples=np.append(recording.samples, np.full(1000, -32768, np.int16)))
    with open_bench(
        model(SMALL), target, settings=Settings(vt_beats=FAULTS[fault][0]), language="c"
    ) as bench:
        result = bench.run(recording).result
    assert not result.passed
    assert result.first_difference.startswith(found)


@pytest.mark.parametrize("target", c.TARGETS)
@pytest.mark.parametrize(("fault", "cause"), [("loop", "a kernel never ends"), ("crash", "the C crashed")])
def test_c_that_breaks_off_is_a_clear_error(faulty, monkeypatch, target, fault, cause):
    for module in (native, emulated) if fault == "loop" else ():
        monkeypatch.setattr(module, "TIME_LIMIT_S", 0.3)
    feed = Feed.of(ecg(1).samples, settings=Settings(vt_beats=FAULTS[fault][0]))
    with pytest.raises(CardioletError, match=f"^{target}: {cause}"):
        c.run(target, model(SMALL).program, feed)


def test_the_default_model_keeps_to_its_target_on_rv32(monkeypatch):
    monkeypatch.delenv("CARDIOLET_CFLAGS")
    result = c_budget(model("default"), "esp32c3", [ecg(45)])
    assert (result.never_ran, result.basis["instructions_per_second"]) == ((), "counted")
    assert 0 < result.instructions_per_second <= 220_000
    assert 0 < result.native_code_bytes <= 24_000


@pytest.mark.parametrize("target", emulated.CPUS)
def test_the_profile_agrees_with_single_steps(target):
    program, feed = model(SMALL).program, Feed.of(ecg(0.8).samples, 32)
    machine, addresses, stack = emulated.Machine(target, driver.build(target, program)), [], []
    machine.start(driver.setup(feed, records=False))

    def step(core, address, *_):
        addresses.append(address)
        stack.append(core.reg_read(machine.cpu.sp))

    machine.core.hook_add(UC_HOOK_CODE, step)
    machine.core.ctl_flush_tb()
    for row in next(feed.chunks()):
        machine.write("driver_row", row.tobytes())
        places = (machine.symbols["driver_monitor"].address, machine.symbols["driver_row"].address + 4)
        machine.call("cardiolet_feed", *places, 32)
    profile = profiling.profile(target, program, feed)
    assert profile.whole.total == sum(each.total for each in profile.functions.values())
    # Unicorn does not step through an instruction that Arm's `it` passes over, which takes its cycle too.
    assert 0 <= profile.whole.total - len(addresses) <= (target == "cortex-m") * len(addresses) / 20
    assert profile.functions["haar"].calls == addresses.count(machine.symbols["haar"].address) > 0
    depth = max(stack) - min(stack)  # a leaf need not keep the stack aligned, but an interrupt would
    assert profile.stack_bytes == depth + -depth % machine.cpu.frame_alignment_bytes


def test_with_no_board_both_cpus_are_counted(capsys, tmp_path):
    status, output, _ = run(capsys, "budget", "--seconds", 10, "--json", "--report", tmp_path / "a.html")
    first = json.loads(output)
    assert (status, [each["target"] for each in (first, *first["others"])]) == (0, ["rv32", "cortex-m"])
    state_bytes = sum(each.length for each in model(SMALL).program.arrays if each.values is None)
    for result in (first, *first["others"]):
        for key in ("instructions_per_second", "native_code_bytes"):
            assert result[key] == sum(stage[key] for stage in result["stages"]) > 0
        assert result["flash_bytes"] == result["native_code_bytes"] + result["table_bytes"]
        assert result["ram_bytes"] > state_bytes and result["stack_bytes"] > 0
    assert "cortex-m" in (tmp_path / "a.html").read_text()


def test_gates_fail_by_name_and_xtensa_is_an_estimate(capsys):
    gates = ("--max-ram", "--max-flash", "--max-stack", "--max-load")
    flags = [word for gate in gates for word in (gate, 0.001)]
    status, output, _ = run(capsys, "budget", "--seconds", 10, "--board", "esp32", "--kernels", *flags)
    assert status == 1
    assert all(f"({gate})" in output.splitlines()[-1] for gate in gates)
    assert "the figures for esp32 are RV32's, as an estimate" in output and "    haar " in output


def test_a_gate_passes_at_its_limit():
    result = c_budget(model(SMALL), None, [ecg(10)], target="cortex-m", limits=Limits(heap=0))
    assert (result.passed, result.others, result.checks[-1].limited_by) == (True, (), "--max-heap")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("hil", "--suite", "--target", "xtensa"), "cortex-m, or give --language micropython"),
        (("hil", "--suite", "--language", "micropython", "--target", "native"), "or give --language c"),
        (("budget", "--board", "portable"), "name a chip or a --target"),
        (("budget", "--board", "esp32c3", "--target", "cortex-m"), "not both"),
        (("budget", "--port", "loop://"), "--port is for --language micropython"),
        (("budget", "--language", "micropython", "--max-stack", 9), "--max-stack is for --language c"),
        (("budget", "--battery-mah", 500), "name one with --board"),
    ],
)
def test_bad_input_gets_one_line(capsys, arguments, cause):
    status, _, complaint = run(capsys, *arguments)
    assert (status, complaint.count("\n"), cause in complaint) == (2, 1, True)


@pytest.mark.parametrize("command", [("hil", "--suite"), ("budget",)])
def test_without_a_compiler_it_says_how_to_get_one(capsys, monkeypatch, command):
    monkeypatch.setattr(shutil, "which", lambda _: None)
    monkeypatch.setattr(compilers, "find_spec", lambda _: None)
    monkeypatch.delenv("CARDIOLET_CC", raising=False)
    status, _, complaint = run(capsys, *command)
    assert (status, complaint.count("\n"), 'pip install "cardiolet[c]"' in complaint) == (2, 1, True)


def test_the_cache_knows_source_compiler_and_flags(monkeypatch):
    found, source = c.find("native"), "int main(void) { return 0; }\n"
    first = found.build({"a.c": source})
    with pytest.raises(CardioletError, match=r"failed: .*a\.c:1:.*error"):
        found.build({"a.c": "not C"})
    monkeypatch.setattr(compilers, "_call", lambda *_: 1 / 0)
    assert found.build({"a.c": source}) == first
    for other in (replace(found, version="newer"), replace(found, flags=("-Os",))):
        with pytest.raises(ZeroDivisionError):
            other.build({"a.c": source})


@pytest.mark.parametrize("name", ["clang", "zig"])
def test_the_other_compilers_give_the_same_bits(require, monkeypatch, name):
    monkeypatch.setenv("CARDIOLET_CC", name)
    monkeypatch.setenv("CARDIOLET_CFLAGS", "-O1")
    require(c.available("rv32") and (name == "zig" or shutil.which("ld.lld")), f"no {name} to cross-compile")
    program, samples = model(SMALL).program, ecg(10).samples
    words = c.run("rv32", program, Feed.of(samples, trace=True)).words
    assert np.array_equal(words, engines.run("portable", program, samples, trace=True))
