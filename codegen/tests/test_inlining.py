"""Constants go in place of their names. test_linking.py checks that nothing else changes."""

from cardiolet_codegen.mpy.inlining import inlined


def test_constants_cross_modules():
    sources = {
        "b": "from a import B, NAMES\n_TWICE = -2 * B\nresult = _TWICE**2, NAMES\n",
        "a": "A, B = range(2, 4)\nNAMES = ('x', 'y')\nLOW, high = 1, 2\n",
    }
    assert inlined(sources) == {
        "b": "from a import NAMES\nresult = ((-6) ** 2, NAMES)\n",
        "a": "NAMES = ('x', 'y')\nLOW, high = 1, 2\n",
    }
