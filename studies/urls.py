from django.urls import path

from common.routes import record_routes
from studies.views import sessions, setup, subjects

urlpatterns = [
    path("studies/", setup.StudyList.as_view(), name="study-list"),
    path("studies/add/", setup.StudyAdd.as_view(), name="study-add"),
    *record_routes("studies", setup.StudyDetail, setup.StudyEdit, void=False),
    path("studies/<uuid:pk>/sites/", setup.SiteList.as_view(), name="site-list"),
    path("studies/<uuid:pk>/sites/add/", setup.SiteAdd.as_view(), name="site-add"),
    *record_routes("sites", setup.SiteDetail, setup.SiteEdit),
    path("studies/<uuid:pk>/members/", setup.MembershipList.as_view(), name="membership-list"),
    path("studies/<uuid:pk>/members/add/", setup.MembershipAdd.as_view(), name="membership-add"),
    *record_routes("members", setup.MembershipDetail, setup.MembershipEdit, void=False),
    path("members/<uuid:pk>/remove/", setup.MembershipRemove.as_view(), name="membership-remove"),
    path("studies/<uuid:pk>/subjects/", subjects.SubjectList.as_view(), name="subject-list"),
    path("studies/<uuid:pk>/subjects/add/", subjects.SubjectAdd.as_view(), name="subject-add"),
    *record_routes("subjects", subjects.SubjectDetail, subjects.SubjectEdit),
    path("studies/<uuid:pk>/sessions/", sessions.SessionList.as_view(), name="session-list"),
    path("subjects/<uuid:pk>/sessions/", sessions.SubjectSessionList.as_view(), name="subject-sessions"),
    path("subjects/<uuid:pk>/sessions/add/", sessions.SessionAdd.as_view(), name="session-add"),
    *record_routes("sessions", sessions.SessionDetail, sessions.SessionEdit),
    path("studies/<uuid:pk>/recordings/", sessions.RecordingList.as_view(), name="recording-list"),
    *record_routes("recordings", sessions.RecordingDetail, sessions.RecordingEdit),
    path("recordings/<uuid:pk>/file/", sessions.RecordingDownload.as_view(), name="recording-file"),
    path("studies/<uuid:pk>/references/", sessions.ReferenceList.as_view(), name="reference-list"),
    path("sessions/<uuid:pk>/references/add/", sessions.ReferenceAdd.as_view(), name="reference-add"),
    *record_routes("references", sessions.ReferenceDetail, sessions.ReferenceEdit),
]
