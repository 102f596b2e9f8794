"""Files in S3, on a server that the test runs on loopback."""

import sys

import boto3
import httpx

from common.files import storage_name
from tests.rheograph.test_serve import Uploader
from tests.servers import Service, free_port, running_site, wait_until
from tests.world import cardiac_edf


def answers(url):
    try:
        return httpx.get(url, trust_env=False).is_success
    except httpx.TransportError:
        return False


def test_the_main_job_a_backup_and_verify_need_no_shared_disk(tmp_path, monkeypatch):
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    port = free_port()
    s3 = {
        "ENDPOINT": f"http://127.0.0.1:{port}",
        "BUCKET": "files",
        "ACCESS_KEY": "key",
        "SECRET_KEY": "secret",
    }
    server = Service(
        [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", port], tmp_path / "s3.log"
    )
    server.start()
    try:
        server.wait_for(lambda: answers(s3["ENDPOINT"]), "S3")
        keys = {"aws_access_key_id": "key", "aws_secret_access_key": "secret"}
        bucket = boto3.resource("s3", "us-east-1", endpoint_url=s3["ENDPOINT"], **keys).create_bucket(
            Bucket="files"
        )
        with running_site(
            tmp_path, env={f"RHEOGRAPH_S3_{name}": value for name, value in s3.items()}
        ) as site:
            user = Uploader(site)
            session = user.upload()
            wait_until(lambda: user.listed("measurements/", session=session, metric="sv_ml"), "the run")
            [recording] = user.listed("recordings/")
            assert user.api.get(f"recordings/{recording['id']}/file/").content == cardiac_edf(seed=0)
            assert not (site.data_dir / "files").exists()
            assert site.run("backup", tmp_path / "backup.zip").returncode == 0

            bucket.put_object(Key=storage_name(recording["sha256"]), Body=b"other")
            assert site.run("verify").stdout == f"The file {recording['sha256']} has changed.\n"
    finally:
        server.kill()
