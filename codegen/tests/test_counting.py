"""A loop gives the same after it is rewritten as before."""

import ast

import pytest

from cardiolet_codegen.flavours.counting import count_with_while


@pytest.mark.parametrize(
    ("body", "rewritten"),
    [
        ("for i in range(5): out.append(i)", True),
        ("for i in range(2, n + 1, 3): out.append(i)", True),
        ("for i in range(n): n -= 1; out.append(i)", True),
        ("for i in range(len(out) + 2): out.append(i)", True),
        ("for i in range(n):\n  for j in range(i, 3): out.append(j)", True),
        ("for i in range(n):\n  if i == 2: break\n  out.append(i)", True),
        ("for i in range(n):\n  if i == 2: continue\n  out.append(i)", False),
        ("for i in range(n): i += 2; out.append(i)", False),
        ("for i in range(3): pass\n out.append(i)", False),
        ("for n in range(n): out.append(n)", False),
        ("for i in range(2):\n  for i in range(3): pass\n  out.append(i)", False),
        ("for i in range(n, 0, -1): out.append(i)", False),
    ],
)
def test_it_means_the_same(body, rewritten):
    before = f"def f(n, out):\n {body}\n return out"
    module = ast.parse(before)
    count_with_while(module.body[0])
    after = ast.unparse(module)
    assert ("for " not in after) == rewritten
    results = []
    for source in (before, after):
        exec(source, names := {})
        results.append([names["f"](n, []) for n in (0, 1, 9)])
    assert results[0] == results[1]
