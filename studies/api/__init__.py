from studies.api import sessions, setup

ROUTES = {
    "studies": setup.StudyViewSet,
    "sites": setup.SiteViewSet,
    "members": setup.MembershipViewSet,
    "subjects": setup.SubjectViewSet,
    "sessions": sessions.SessionViewSet,
    "recordings": sessions.RecordingViewSet,
    "references": sessions.ReferenceViewSet,
}
