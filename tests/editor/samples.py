"""One small protocol in each notation, with a proof, an attack and a vacuous proof.

A place in a sample is given as the text that starts there, which must be unique.
"""

from typing import NamedTuple


class Sample(NamedTuple):
    name: str
    text: str
    slip: tuple[str, str, str]  # what to replace, by what, and the word that is then in error
    doubt: tuple[str, str, str]  # the same for a warning
    holds: str
    fails: str
    unknown: tuple[str, str] | None  # what to replace, and by what, for such a verdict
    vacuous: str | None  # in AnB the narration itself is a run that gets to the end
    stuck: str | None
    steps: list[str]  # lines to which the attack must link
    meanings: dict[str, str]  # uses, with their declarations
    hover: tuple[str, list[str]]
    outline: list[str]  # entries, each after a `.` for every entry that it is in
    colours: dict[str, str]

    def place(self, text):
        """The line and the UTF-16 column."""
        assert self.text.count(text) == 1, text
        before = self.text[: self.text.index(text)].split("\n")
        return len(before) - 1, len(before[-1].encode("utf-16-le")) // 2


MODEL = Sample(
    "sample.pi",
    """#global k;
#never Lost;
#never Got;
#always Late[m] => Made[m];
// Makes a nonce.
Alice[key] := /* \N{KEY} */ in().new n.(<{n}_key> || Made[n]);
Bob := in((n : size 1) : {n}_k).(Got[hash(n)])
     + in(k).(Lost || new n.Late[n]);
Alice[k]^w || Bob^w
""",
    slip=("{n}_key>", "{n}_kex>", "kex"),
    doubt=("|| Made[n]", "|| Made[n] || Oops", "Oops"),
    holds="#never Lost",
    fails="#never Got",
    unknown=("#never Got;", '#undecided "out of reach";'),
    vacuous="#always",
    stuck="in(k).(Lost",
    steps=["Alice[key] :=", "Bob :="],
    meanings={
        "key> ||": "key] :=",
        "n}_key": "n.(<",
        "n)])": "n : size",
        "n]);\nAlice[k]": "n.Late",
        "k]^w": "k;",
        "Bob^w": "Bob :=",
        "m];\n//": "m] =>",
        "Made[m]": "Made[n]",
    },
    hover=("Alice[k]^w", ["process `Alice`", "// Makes a nonce.\nAlice[key] :="]),
    outline=["k", "#never Lost", "Alice", "Bob", "the limit"],
    colours={
        "#global": "keyword",
        "// Makes": "comment",
        "key> ||": "parameter",
        "new n.(<": "keyword",
        "hash": "function",
        "Bob^w": "class",
        "Got[hash": "event",
        "1) :": "number",
    },
)
SPDL = Sample(
    "sample.spdl",
    """# Hides what it is given.
hashfunction h;
protocol hello(I, R) {
  role I {
    fresh n: Nonce;
    /* \N{KEY} */ send_1(I, R, {n}pk(R), h(n));
    claim_i(I, Secret, n);
  }
  role R {
    var n : Nonce;
    recv_1(I, R, {n}pk(R), h( n));
    claim_r(R, Secret, n );
    recv_!2(I, R, sk(R));
    claim_late(R, Alive);
  }
}
""",
    slip=("h(n))", "h(m))", "m"),
    doubt=("recv_1(I, R, {n}pk(R), h( n))", "recv_1(I, R, {n}sk(R), h( n))", "recv_1"),
    holds="claim_i",
    fails="claim_r",
    unknown=None,
    vacuous="claim_late",
    stuck="recv_!2",
    steps=["recv_1"],
    meanings={
        "n));\n    claim_i": "n: Nonce",
        "n );": "n : Nonce",
        "h( n)": "h;",
        "R, Alive": "R {",
    },
    hover=("h( n)", ["function `h`", "# Hides what it is given.\nhashfunction h"]),
    outline=["h", "hello", ".I", "..claim_i(I, Secret, n)", ".R", "..recv_!2(I, R, sk(R))"],
    colours={
        "protocol": "keyword",
        "# Hides": "comment",
        "h(n)": "function",
        "n );": "variable",
        "Nonce;\n    recv": "type",
        "R, Alive": "class",
        "Alive": "property",
    },
)
ANB = Sample(
    "sample.AnB",
    """Protocol: Hello
Types: Agent A, B;
       # Both are fresh.
       Number NA, NB;
       Function sk
Knowledge: A: A, B, sk(A, B);
           B: B, A, sk(A,B)
Actions:
  A -> B: {|NA|}sk(A , B)
  B -> A: B,
          NB
Goals:
  NA secret between A, B
  NB secret between B, A
""",
    slip=("{|NA|}", "{|NA|]", "|"),
    doubt=("NA secret", "NA, B secret", "NA"),
    holds="NA secret",
    fails="NB secret",
    unknown=("NA secret", "NA guessable secret"),
    vacuous=None,
    stuck=None,
    steps=["B -> A"],
    meanings={"NB secret": "NB;", "sk(A , B)": "sk\n", "B -> A": "B;\n       #"},
    hover=("NA secret", ["variable `NA`", "# Both are fresh.\nNumber NA, NB"]),
    outline=["Hello", "Types", ".NA", "Actions", ".B -> A: B, NB", ".NB secret between B, A"],
    colours={
        "Goals": "keyword",
        "# Both": "comment",
        "Number": "type",
        "sk(A , B)": "function",
        "B -> A": "class",
        "between B": "keyword",
    },
)
PROVERIF = Sample(
    "sample.pv",
    """type key.
free c: channel.
free s, t: bitstring [private].
(* Symmetric (* and perfect *). *)
fun enc(bitstring, key): bitstring.
reduc forall m: bitstring, y: key; dec(enc(m, y), y) = m.
event sent(bitstring).
event got(bitstring).
query attacker(s).
query attacker(t).
query x: bitstring; event(got(x)) ==> event(sent(x)).
let Sender(k: key) =
  (* \N{KEY} *) event sent(s); out(c, enc(s, k));
  out(c, t).
let Receiver(key: key) =
  in(c, x: bitstring);
  let (=t, x: bitstring) = dec(x, key) in
    event got( x)
  else out(c, (x, x)).
process new k0: key; (!Sender(k0) | !Receiver(k0))
""",
    slip=("enc(s, k)", "enc(s, kk)", "kk"),
    doubt=(
        "event got(bitstring).",
        "event got(bitstring).\nfun xor(key, key): key.\n"
        "equation forall a: key, b: key; xor(xor(a, b), b) = a.",
        "xor",
    ),
    holds="query attacker(s)",
    fails="query attacker(t)",
    unknown=("query attacker(t).", "weaksecret t."),
    vacuous="query x",
    stuck="let (=t",
    steps=["out(c, t)"],
    meanings={
        "k));\n  out": "k: key) =\n  (*",
        "x, key) in": "x: bitstring);",
        "key) in": "key: key",
        "key) =\n  in": "key.\n",
        "x)\n  else": "x: bitstring) = dec",
        "x, x))": "x: bitstring);",
        "t, x: bit": "t: bitstring [",
        "dec(x": "dec(enc",
        "m.\n": "m: bit",
        "x)) ==>": "x: bitstring; event",
        "Receiver(k0)": "Receiver(key",
        "k0))": "k0: key",
    },
    hover=("enc(s, k)", ["function `enc`", "(* Symmetric (* and perfect *). *)\nfun enc("]),
    outline=["key", "s", "t", "enc", "dec", "got", "query attacker(t)", "Sender", "process"],
    colours={
        "reduc": "keyword",
        "(* Symmetric": "comment",
        "sent(s)": "event",
        "k));\n  out": "parameter",
        "key) =\n  in": "type",
        "Sender(k0)": "class",
        "s, k)": "enumMember",
    },
)
SAMPLES = [MODEL, SPDL, ANB, PROVERIF]
