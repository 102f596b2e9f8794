"""Each subject's course: daily summaries, the worklist and the dashboards."""
