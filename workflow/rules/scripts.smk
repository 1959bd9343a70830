"""A rule reruns when its script, or a module that the script imports, changes. Include this after every rule.

A file that is merely newer reruns nothing.
"""

for each in workflow.rules:
    if each.script:
        each.set_params(script=script_hash(each.basedir.join(each.script).get_path_or_uri(secret_free=True)))
    elif command := each.shellcmd or each.run_func_src:
        each.set_params(script=command)
