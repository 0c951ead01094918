"""Runs in Weblate's own Python: saves a server as a service, and translates a component with it.

It takes the server's address and a catalogue in French, and prints the translations and all the
requests that Weblate made.
"""

import json
import sys

import django
import requests

django.setup()

from django.core.management import call_command  # noqa: E402
from weblate.auth.models import User  # noqa: E402
from weblate.configuration.models import Setting, SettingCategory  # noqa: E402
from weblate.lang.models import Language  # noqa: E402
from weblate.machinery.libretranslate import LibreTranslateTranslation  # noqa: E402
from weblate.trans.autotranslate import AutoTranslate  # noqa: E402
from weblate.trans.models import Project  # noqa: E402
from weblate.vcs.git import LocalRepository  # noqa: E402

url, catalogue = sys.argv[1:]
sent, send = [], requests.Session.send


def recorded(session, request, **options):
    assert request.url.startswith(url), request.url
    body = json.loads(request.body) if request.body else None
    sent.append({"method": request.method, "path": request.path_url, "json": body})
    return send(session, request, **options)


requests.Session.send = recorded
call_command("migrate", verbosity=0)

# This is the form behind the Save button, which tries the service.
form = LibreTranslateTranslation.settings_form(
    LibreTranslateTranslation, {"url": url, "key": "", "source_language": "auto"}
)
assert form.is_valid(), form.errors
Setting.objects.create(category=SettingCategory.MT, name="libretranslate", value=form.cleaned_data)

# Weblate visits a project's website, so that must be on loopback too.
project = Project.objects.create(name="App", slug="app", web=f"{url}/health")
with open(catalogue, "rb") as file:
    LocalRepository.from_files(f"{project.full_path}/strings", {"en.po": file.read()})
component = project.component_set.create(
    name="Strings",
    slug="strings",
    vcs="local",
    repo="local:",
    filemask="*.po",
    file_format="po",
    source_language=Language.objects.get(code="fr"),
)
translation = component.translation_set.get(language_code="en")
user = User.objects.create(username="reviewer", email="reviewer@example.org", is_superuser=True)
automatic = AutoTranslate(user=user, translation=translation, q="state:empty", mode="translate")
automatic.perform(auto_source="mt", engines=["libretranslate"], threshold=80, source=None)
units = [
    {"source": unit.source, "target": unit.target, "failing": sorted(unit.all_checks_names)}
    for unit in translation.unit_set.order_by("position")
]
print(json.dumps({"units": units, "requests": sent}, ensure_ascii=False))
