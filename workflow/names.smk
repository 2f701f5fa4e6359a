"""Users' names and paths stay text, on their way through Snakemake and to a cluster."""

import hashlib

import yaml


def as_typed(*keys):
    """A name or a path in the config, or None. Snakemake would read 2024_05 as 202405."""

    def entry(data):
        for key in keys:
            data = data.get(key) if isinstance(data, dict) else None
        return data

    for argument in reversed(workflow.config_settings.config_args or []):
        key, _, text = argument.partition("=")
        if (key,) == keys:
            return text.strip("'\"") or None
    value = entry(config)
    if value is None or isinstance(value, str | list | dict):
        return value
    files = workflow.config_settings.configfiles
    texts = [entry(yaml.load(path.read_text("utf-8"), yaml.BaseLoader)) for path in files]
    return next(filter(None, reversed(texts)), str(value))


def shortened(name, room):
    """A name of at most `room` bytes. A longer one keeps its start, and ends in its hash."""
    if len(raw := name.encode()) <= room:
        return name
    return f"{raw[:200].decode(errors='ignore')}-{hashlib.sha256(raw).hexdigest()[:12]}"


onstart:
    # Snakemake writes a cluster job's command with Python's quotes, which hold in a shell unless
    # the text has an apostrophe. It does not quote the interpreter's path at all.
    if workflow.non_local_exec:
        names = [name for job in workflow.dag.needrun_jobs() for name in job.wildcards]
        texts = [*names, *(workflow.config_settings.config_args or []), str(ROOT), str(Path.cwd())]
        unsafe = [text for text in texts if "'" in text and re.search(r'[$`"\\,]', text)]
        if re.search(r"""[\s$`'"\\;&|<>()]""", PYTHON):
            unsafe.append(PYTHON)
        if unsafe:
            raise WorkflowError(f"{unsafe[0]}: a cluster's shell would misread this name; rename it, without quotes, spaces or $")
