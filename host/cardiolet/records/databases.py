"""PhysioNet's databases, and the records of each that the shipped recipes and `evaluate` use."""

from dataclasses import dataclass

from cardiolet.records.splits import DS1, DS2, PACED

PHYSIONET = "https://physionet.org/files"


@dataclass(frozen=True)
class Database:
    title: str
    version: str
    records: tuple[str, ...]
    extensions: tuple[str, ...] = ("hea", "dat", "atr")
    folder: str = ""  # where PhysioNet keeps the records, below the database's root


def _split(text: str) -> tuple[str, ...]:
    return tuple(text.split())


DATABASES = {
    "mitdb": Database(
        "MIT-BIH Arrhythmia", "1.0.0", tuple(sorted(name.split("/")[1] for name in DS1 + DS2 + PACED))
    ),
    "vfdb": Database(
        "MIT-BIH Malignant Ventricular Ectopy",
        "1.0.0",
        _split("418 419 420 421 422 423 424 425 426 427 428 429 430 602 605 607 609 610 611 612 614 615"),
    ),
    "cudb": Database(
        "Creighton University Ventricular Tachyarrhythmia",
        "1.0.0",
        tuple(f"cu{number:02}" for number in range(1, 36)),
    ),
    "svdb": Database(
        "MIT-BIH Supraventricular Arrhythmia",
        "1.0.0",
        _split("800 804 808 812 823 827 841 845 849 853 857 861 865 869 873 877 881 885 889 893"),
    ),
    "nstdb": Database("MIT-BIH Noise Stress Test", "1.0.0", _split("118e06 118e12 119e06 119e12 bw em ma")),
    "afdb": Database(
        "MIT-BIH Atrial Fibrillation",
        "1.0.0",
        _split(
            "00735 03665 04015 04043 04048 04126 04746 04908 04936 05091 05121 05261 06426 "
            "06453 06995 07162 07859 07879 07910 08215 08219 08378 08405 08434 08455"
        ),
        extensions=("hea", "atr", "qrs"),
    ),
    "nsrdb": Database(
        "MIT-BIH Normal Sinus Rhythm",
        "1.0.0",
        _split(
            "16265 16272 16273 16420 16483 16539 16773 16786 16795 "
            "17052 17453 18177 18184 19088 19090 19093 19140 19830"
        ),
    ),
    "chfdb": Database(
        "BIDMC Congestive Heart Failure",
        "1.0.0",
        tuple(f"chf{number:02}" for number in range(1, 16)),
        extensions=("hea", "dat", "ecg"),
    ),
    "ludb": Database(
        "Lobachevsky University Electrocardiography",
        "1.0.1",
        _split("1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 24 27 38 44 70 114 117 188"),
        extensions=("hea", "dat", "i", "ii"),
        folder="data/",
    ),
}
