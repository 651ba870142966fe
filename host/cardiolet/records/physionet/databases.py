"""PhysioNet's databases, and the records of each that the shipped recipes and `evaluate` use."""

from dataclasses import dataclass

from cardiolet.records.physionet.splits import DS1, DS2, PACED

PHYSIONET = "https://physionet.org/files"


@dataclass(frozen=True)
class Database:
    title: str
    version: str
    records: tuple[str, ...]
    extensions: tuple[str, ...] = ("hea", "dat", "atr")
    folder: str = ""  # where PhysioNet keeps the records, below the database's root
    labels: str = ""  # a file there that has each record's label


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
        _split(
            "800 801 802 804 806 807 808 809 812 822 823 824 825 827 828 829 841 842 844 845 846 848 "
            "849 851 852 853 854 856 857 858 859 861 862 863 864 865 867 868 869 870 873 875 876 877 "
            "878 880 881 882 884 885 887 888 889 890 893 894 "
        ),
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
    "afpdb": Database(
        "PAF Prediction Challenge",
        "1.0.0",
        # The learning set, where p37 repeats p01.
        tuple(
            f"{group}{number:02}" for group in "np" for number in range(1, 51) if (group, number) != ("p", 37)
        ),
        extensions=("hea", "dat"),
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
    "ltafdb": Database(
        "Long-Term AF",
        "1.0.0",
        _split(
            "00 01 03 05 06 07 08 10 100 101 102 103 104 105 11 110 111 112 113 114 115 116 117 118 119 "
            "12 120 121 122 13 15 16 17 18 19 20 200 201 202 203 204 205 206 207 208 21 22 23 24 25 26 "
            "28 30 32 33 34 35 37 38 39 42 43 44 45 47 48 49 51 53 54 55 56 58 60 62 64 65 68 69 70 71 "
            "72 74 75 "
        ),
        extensions=("hea", "atr"),
    ),
    "challenge-2015": Database(
        "Challenge 2015, bedside alarms in intensive care",
        "1.0.0",
        _split(
            "v100s v101l v102s a103l a104s a105l t106s t107l t108s a109l t110s v111l t112s v113l t114s "
            "v115l t116s t117l t118s v119l f120s f121l v122s a123l b124s b125l b126s v127l v128s f129l "
            "f130s v131l v132s v133l a134s v135l v136s f137l f138s v139l v140s v141l a142s v143l f144s "
            "a145l v146s v147l v148s t149l t150s t151l a152s v153l v154s v155l t156s t157l v158s v159l "
            "v160s a161l v162s a163l v164s a165l v166s a167l v168s v169l a170s a171l a172s t173l t174s "
            "t175l v176s v177l a178s v179l v180s v181l v182s b183l b184s a185l a186s b187l v188s f189l "
            "f190s t191l t192s t193l v194s t195l f196s v197l v198s v199l v200s v201l v202s a203l v204s "
            "v205l v206s v207l t208s t209l v210s v211l v212s t213l t214s b215l b216s v217l v218s a219l "
            "b220s v221l v222s a223l v224s a225l a226s b227l b228s b229l v230s b231l v232s v233l t234s "
            "t235l f236s f237l t238s a239l t240s v241l v242s v243l v244s v245l v246s v247l v248s t249l "
            "v250s t251l t252s v253l v254s v255l v256s v257l v258s v259l f260s f261l v262s t263l t264s "
            "b265l a266s a267l b268s b269l t270s v271l a272s a273l v274s v275l t276s t277l a278s a279l "
            "v280s f281l v282s v283l t284s b285l b286s a287l a288s v289l v290s v291l v292s v293l v294s "
            "v295l v296s a297l v298s b299l t300s a301l a302s v303l f304s t305l a306s v307l b308s v309l "
            "a310s a311l v312s b313l b314s a315l v316s v317l v318s v319l t320s f321l v322s v323l v324s "
            "v325l v326s v327l v328s v329l b330s b331l b332s t333l v334s t335l v336s v337l v338s b339l "
            "b340s b341l t342s t343l t344s a345l f346s v347l v348s b349l t350s t351l f352s v353l v354s "
            "v355l t356s t357l t358s v359l v360s v361l f362s a363l v364s v365l v366s v367l v368s v369l "
            "v370s v371l a372s v373l v374s v375l a376s a377l a378s b379l v380s v381l a382s t383l t384s "
            "a385l a386s b387l b388s b389l v390s a391l v392s t393l t394s v395l a396s a397l v398s v399l "
            "v400s v401l v402s v403l v404s v405l t406s f407l f408s t409l t410s t411l t412s t413l f414s "
            "f415l t416s t417l t418s v419l a420s v421l a422s v423l t424s t425l v426s v427l b428s a429l "
            "t430s v431l v432s v433l t434s a435l a436s v437l v438s a439l f440s f441l a442s a443l t444s "
            "t445l a446s t447l v448s a449l f450s b451l v452s v453l v454s b455l b456s a457l t458s v459l "
            "v460s a461l a462s v463l v464s a465l v466s t467l t468s t469l v470s v471l v472s v473l f474s "
        ),
        extensions=("hea", "mat"),
        folder="training/",
        labels="ALARMS",
    ),
    "challenge-2017": Database(
        "Challenge 2017, hand-held strips",
        "1.0.0",
        tuple(f"A{number // 1000:02}/A{number:05}" for number in range(1, 3000)),
        extensions=("hea", "mat"),
        folder="training/",
        labels="REFERENCE-v3.csv",
    ),
    "aami-ec13": Database(
        "ANSI/AAMI EC13 test waveforms",
        "1.0.0",
        _split("aami3a aami3b aami3c aami3d aami4a aami4a_d aami4a_h aami4b aami4b_d aami4b_h"),
        extensions=("hea", "dat"),
    ),
}
