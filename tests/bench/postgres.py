"""The job cycle on PostgreSQL with SKIP LOCKED, in the same three round trips."""

import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from servers import Failure, Missing, Setup, find_program, free_port, on_core, run_load

# Each worker has a counter of its own: a shared row would stay locked through every sync.
SCHEMA = """
CREATE TABLE jobs (id bigserial PRIMARY KEY, job bigint NOT NULL);
CREATE TABLE done (worker int PRIMARY KEY, jobs bigint NOT NULL);
INSERT INTO done SELECT worker, 0 FROM generate_series(0, 49) worker;
"""

# A claim may find nothing, as it cannot block. It is counted all the same, in PostgreSQL's favour.
CYCLE = r"""
INSERT INTO jobs (job) VALUES (:client_id);
\startpipeline
BEGIN;
DELETE FROM jobs WHERE id = (SELECT id FROM jobs ORDER BY id LIMIT 1 FOR UPDATE SKIP LOCKED)
    RETURNING job;
\endpipeline
\startpipeline
UPDATE done SET jobs = jobs + 1 WHERE worker = :client_id;
COMMIT;
\endpipeline
"""

# Without the last, the plan that is made for the empty table reads all of it, dead rows too.
SETTINGS = ["listen_addresses=127.0.0.1", "shared_buffers=512MB", "enable_seqscan=off"]


def programs() -> Path:
    found = [shutil.which("initdb"), *sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))]
    if not found[-1]:
        raise Missing("PostgreSQL is not installed")
    return Path(found[-1]).resolve().parent


def run_as_owner(folder: str, program: str, *arguments: str) -> None:
    command = on_core(0, [find_program(program, programs()), "-D", f"{folder}/db", *arguments])
    owner = os.stat(folder).st_uid
    done = subprocess.run(command, user=owner, cwd=folder, capture_output=True, text=True)
    if done.returncode != 0:
        raise Failure(f"{program} failed:\n{done.stderr}")


def job_cycles_per_second(setup: Setup) -> float:
    port = free_port()
    address = ["-h", "127.0.0.1", "-p", port, "-U", "bench", "postgres"]
    pgbench = find_program("pgbench", programs())
    with tempfile.TemporaryDirectory(dir=setup.data) as folder:
        if os.geteuid() == 0:
            shutil.chown(folder, "nobody")  # PostgreSQL refuses to run as root
        run_as_owner(folder, "initdb", "--no-sync", "--auth=trust", "--username=bench")
        options = f"-p {port} -k {folder} " + " ".join(f"-c {setting}" for setting in SETTINGS)
        run_as_owner(folder, "pg_ctl", "start", "--wait", "--log=log", "-o", options)
        try:
            run_load([find_program("psql", programs()), "-c", SCHEMA, *address])
            script = Path(folder, "cycle.sql")
            script.write_text(CYCLE)
            cycles = round(100 * setup.seconds)
            flags = ["-n", "-M", "prepared", "-c", 50, "-t", cycles, "-f", script]
            report = run_load([pgbench, *flags, *address])
        finally:
            run_as_owner(folder, "pg_ctl", "stop", "--mode=immediate")
    rate = re.search(r"tps = ([\d.]+)", report)
    if not rate:
        raise Failure(f"pgbench finished no cycle:\n{report}")
    return float(rate[1])
