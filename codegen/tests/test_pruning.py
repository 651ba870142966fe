from cardiolet_codegen.mpy.pruning import pruned

SOURCE = """
class Thing:
    def __init__(self):
        self.extra = None
    def unused(self):
        return 0
    def run(self, count, error):
        if count < 0:
            raise ValueError("negative")
        if self.extra and self.extra.ready:
            count = self.for_extra()
        if error:
            raise error
        return self.for_extra() if self.extra else count
    def for_extra(self):
        return 1
    def check(self, count):
        if count < 0:
            raise ValueError("kept")
results = Thing().run(3, None), Thing().check(1)
"""


def test_only_what_cannot_run_goes():
    text = pruned({"thing": SOURCE}, {"thing": ["self.extra"]}, ["run"])["thing"]
    assert not any(word in text for word in ("unused", "for_extra", "negative"))
    assert "raise error" in text and "kept" in text
    exec(text, names := {})
    assert names["results"] == (3, None)
