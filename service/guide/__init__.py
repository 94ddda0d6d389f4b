"""Proposes a spec for a question and some files: `sorts` guesses what each table holds, an `interview` asks what is
left open, `parts` finds the data of mortality, fertility and people, and `questions` builds the spec from them.

Every guess is shown, and can be overruled. The spec then passes the same screens as any other.
"""
