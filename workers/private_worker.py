"""The private server's worker: python -m chordcast.workers.private_worker FOLDER CONCURRENCY"""

import sys
from pathlib import Path

from chordcast.tasks.broker import Broker
from chordcast.workers.keeper import socket_path
from chordcast.workers.worker import run_worker

if __name__ == "__main__":
    broker = Broker("redis+socket", path=str(socket_path(Path(sys.argv[1]))))
    sys.exit(run_worker(broker, int(sys.argv[2]), log_level="warning", monitored=False))
