def sizes():
    return ()


def hum():
    return ()


def rates():
    return ()
