"""The compose file's own commands, run as processes, and the doctor."""

import re
import subprocess
import sys
from pathlib import Path

import yaml
from queue_support import PATIENCE, sales
from shared_material import program

import chordcast
from chordcast.tasks.broker import Broker
from chordcast.tasks.connection import PatientRedis
from chordcast.tasks.roster import Roster, WorkerEntry
from chordcast.workers.doctor import examine
from scripts.benchmarks.fleet import free_port, wait_for

ROOT = Path(__file__).parents[2]


def composed(variables, replacements):
    """The services, with variables filled in as Compose does it."""

    def fill(match):
        return (
            "$" if match[0] == "$$" else variables.get(match[1], match[3]) if match[2] == "-" else variables[match[1]]
        )

    text = re.sub(r"\$\$|\$\{(\w+):([-?])([^}]*)\}", fill, (ROOT / "docker-compose.yml").read_text())
    for old, new in replacements.items():
        text = text.replace(old, new)
    return yaml.safe_load(text)["services"]


def test_the_compose_services_become_healthy_and_run_a_job(fleet, tmp_path):
    """Only what a container's network provides is changed: names become loopback, and ports become free ones."""
    program("redis-cli")
    variables = {"REDIS_PASSWORD": "0f3a9c", "FLOWER_PASSWORD": "77be01", "WORKER_CONCURRENCY": "1"}
    network = {"port 6379": f"bind 127.0.0.1\n        dir {tmp_path}\n        port 6379", "@redis:": "@127.0.0.1:"}
    services = composed(
        variables, network | {"0.0.0.0": "127.0.0.1", "6379": str(free_port()), "5555": str(free_port())}
    )
    path = {"PATH": f"{Path(sys.executable).parent}:{fleet.environment['PATH']}", "no_proxy": "127.0.0.1"}

    def is_healthy(service):
        form, *check = service["healthcheck"]["test"]
        check = ["sh", "-c", *check] if form == "CMD-SHELL" else check
        variables = fleet.environment | path | service["environment"]
        return subprocess.run(check, env=variables, capture_output=True).returncode == 0

    for (name, service), ready in zip(services.items(), ("Ready to accept", " ready.", "Flower is at"), strict=True):
        assert not is_healthy(service), name
        fleet.start(service["command"], **path, **service["environment"]).wait_for_line(ready)
        wait_for(lambda: is_healthy(service), f"{name} to be healthy")  # noqa: B023
    url = services["worker"]["environment"]["CHORDCAST_BROKER"]
    with chordcast.Client(url) as client:
        assert len(client.forecast(sales(), 3, method="theta").result(PATIENCE).forecasts) == 72
    examined = fleet.run("doctor", "--broker", url)
    assert (examined.returncode, "Remedy" in examined.stdout) == (0, False), examined.stdout
    assert "refused the login" in fleet.run("doctor", "--broker", url.replace(":0f3a9c@", "")).stdout


def test_the_containers_are_unprivileged_scalable_and_published_on_loopback_only():
    services = composed({"REDIS_PASSWORD": "a", "FLOWER_PASSWORD": "b"}, {})
    assert all(port.startswith("127.0.0.1:") for service in services.values() for port in service.get("ports", ()))
    assert not {"ports", "container_name", "hostname"} & services["worker"].keys()
    assert services["redis"]["user"] == "redis"
    dockerfile = (ROOT / services["worker"]["build"]["dockerfile"]).read_text()
    assert re.findall(r"^USER (\w+)", dockerfile, re.MULTILINE) == ["chordcast"]
    copied = [name for line in re.findall(r"^COPY (.*) \S+$", dockerfile, re.MULTILINE) for name in line.split()]
    assert all((ROOT / name).exists() and f"!{name}\n" in (ROOT / ".dockerignore").read_text() for name in copied)


def test_the_doctor_gives_a_remedy_for_each_finding(fleet):
    def remedies():
        return " ".join(finding.remedy for finding in examine(broker) if finding.level != "ok")

    broker = Broker.parse(fleet.url)
    fleet.redis.config_set("appendonly", "no", "maxmemory-policy", "allkeys-lru")
    assert all(advice in remedies() for advice in ("appendonly yes", "noeviction", "`maxmemory`", "chordcast worker"))
    assert fleet.run("doctor").returncode == 1
    Roster(PatientRedis(broker, 0)).renew(WorkerEntry("old@there", "0.0.1", 1, ["series"], "Linux x86_64"), 60)
    assert all(advice in remedies() for advice in ("one version", "--queues training"))
    fleet.server.kill()
    assert "Check that it is running" in remedies()
