"""Real and virtual boards: deploying a monitor, and talking to it."""

from cardiolet.targets.board.deployment import Deployment, deploy
from cardiolet.targets.board.image import slot_files
from cardiolet.targets.board.line import Faults
from cardiolet.targets.board.link import Change, Hello, Link, Streamed, connect
from cardiolet.targets.board.live import LiveBeat, LiveChange, LoggedEpisode, Update
from cardiolet.targets.board.port import find_port
from cardiolet.targets.board.virtual import VirtualBoard, virtual_board

__all__ = [
    "Change",
    "Deployment",
    "Faults",
    "Hello",
    "Link",
    "LiveBeat",
    "LiveChange",
    "LoggedEpisode",
    "Streamed",
    "Update",
    "VirtualBoard",
    "connect",
    "deploy",
    "find_port",
    "slot_files",
    "virtual_board",
]
