"""The installation as a whole: names, the phone app, backups and the launcher."""

import zipfile
from datetime import date

from biofeedback.errors import InputError
from biofeedback.records import restoring
from biofeedback.records.backup import back_up
from biofeedback.records.leftovers import fresh_path
from biofeedback.web.app_site import site_files
from biofeedback.web.clinic.asking import Ask, Done, Download, Page, action, page
from biofeedback.workflows.launcher import put_on_desktop
from biofeedback.workflows.programmes import set_app_address


@page("/clinic")
def show(ask: Ask) -> Page:
    return Page("clinic", {"names": ask.store.letterhead(), "address": ask.store.app_address()})


@action("/clinic/names")
def names(ask: Ask) -> Done:
    ask.store.save_letterhead(ask["clinic"], ask["clinician"])
    return Done(["Saved."])


@action("/clinic/app")
def app_address(ask: Ask) -> Done:
    set_app_address(ask.store, ask["address"])
    return Done(["Saved."])


@action("/clinic/site")
def site(ask: Ask) -> Download:
    with zipfile.ZipFile(path := fresh_path(ask.clinic.folder), "w") as packed:
        for name, content in site_files(lambda _: None).items():
            packed.writestr(name, content)
    return Download("balance-app.zip", path)


@action("/clinic/backup")
def backup(ask: Ask) -> Download:
    back_up(path := fresh_path(ask.clinic.folder))
    return Download(f"biofeedback-backup-{date.today()}.zip", path)


@action("/clinic/repair")
def repair(_: Ask) -> Done:
    if not (copy := restoring.newest_copy()):
        raise InputError("There is no automatic copy. Drop a backup on this window.")
    return Done(restoring.restore(copy), "/")


@action("/clinic/launcher")
def launcher(ask: Ask) -> Done:
    said = [f"The launcher is {put_on_desktop()}"] if ask["wanted"] else []
    ask.store.note_launcher_offered()
    return Done(said)


@action("/clinic/quit")
def close(ask: Ask) -> Done:
    if busy := ask.clinic.desk.busy:
        raise InputError(f"{busy.title} is still going on. Stop it first.")
    ask.clinic.quitting.set()
    return Done(stay=True)
