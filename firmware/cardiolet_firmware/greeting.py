"""What any firmware says of itself and its model when a host says hello."""

import gc
import json
import sys

import cardiolet_model as model

from cardiolet_firmware.kinds import ADVISES, KINDS
from cardiolet_firmware.protocol import VERSION


def greeting(token: bytes, own: dict) -> bytes:
    gc.collect()
    own.update(
        {
            "protocol": VERSION,
            "token": token.decode(),
            "fingerprint": model.FINGERPRINT.decode(),
            "micropython": ".".join(str(part) for part in sys.implementation.version[:3]),
            "free_bytes": gc.mem_free(),
            "used_bytes": gc.mem_alloc(),
            "labels": model.LABELS,
            "kinds": KINDS,
            "input_hz": model.INPUT_HZ,
            "advises": ADVISES,
            "priorities": dict(zip(model.KINDS, model.PRIORITIES)),
        }
    )
    return json.dumps(own).encode()
