from rheograph.operations import tasks
from tests.world import cardiac_edf


def test_it_shows_the_backlog_and_who_answers(world):
    n_runs = world.upload(world.session, cardiac_edf()).runs.count()
    tasks.call_short_workers()
    page = world.pages(world.admin).get("/status/")
    [runs] = [row for row in page.context["jobs"] if row["kind"] == "run"]
    assert (runs["queued"], runs["running"], runs["oldest_s"] > 0) == (n_runs, 0, True)
    assert (page.text.count(">Up<"), page.text.count("No answer")) == (1, 2)
    assert world.pages(world.investigator).get("/status/").status_code == 403
