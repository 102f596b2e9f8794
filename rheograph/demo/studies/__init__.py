"""One module a study: it has `STUDY`, a DemoStudy, and `fill(STUDY)`."""
