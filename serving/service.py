"""The Bento's entry point. A packed Bento holds its bundle in `model/`, beside this file."""

import os
from pathlib import Path

if not os.environ.get("MYOFLOW_MODEL"):
    os.environ["MYOFLOW_MODEL"] = str(Path(__file__).absolute().with_name("model"))

from myoflow.server.service import Myoflow

__all__ = ["Myoflow"]
