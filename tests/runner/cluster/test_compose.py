"""What docker-compose.yml and the Dockerfile promise, short of building them as real_compose.py does."""

import re

from tests.support.cluster import COMPOSE
from tests.support.sweeps import ROOT


def test_ports_are_on_loopback_and_secrets_have_no_default():
    for name, service in COMPOSE["services"].items():
        assert "healthcheck" in service or name == "autoresume"  # it serves nothing
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", [])), name
        secrets = [v for k, v in service["environment"].items() if re.search("PASSWORD|TOKEN", k)]
        assert secrets
        assert all(re.fullmatch(r"\$\{\w+:\?.*\}", secret) for secret in secrets), name


def test_workers_can_scale_and_do_not_run_as_root():
    assert not {"ports", "container_name", "hostname"} & set(COMPOSE["services"]["worker"])
    assert re.findall(r"(?m)^USER (\w+)", (ROOT / "Dockerfile").read_text()) == ["runner"]
