"""What an upgrade must see to on Postgres, besides running the migrations.

It works in the schema that holds the store, and gives what it makes the owner and grants of what was
there. Release 0.2 did neither, so what that release's upgrade has left is mended too.
"""

from typing import Any, NamedTuple

import psycopg
from psycopg.sql import SQL, Composable, Identifier, Literal

from storage.migrations import MARKER_TABLE, NEWEST_VERSION, SHUT_OUT_MESSAGE, TABLES, VIEWS

Session = psycopg.Connection[Any]

VERSION_SETTING = "solver_runner.schema"
"""A session sets this to the newest version that it knows."""

_CARELESS_VERSION = "0002"
"""The schema of release 0.2."""
_MADE_CARELESSLY = ("retired", "kept_files", "kept")
_REPLACED_CARELESSLY = ("results", "metrics")
_MODEL_TABLE = "trace_points"
"""New tables get its grants. A driver must read, add and delete rows in it, as in them."""
_MODEL_VIEW = "results"
_LOCK_TIMEOUT = "30s"


class _Relation(NamedTuple):
    """A table or a view."""

    oid: int
    owner: str
    is_ours_to_change: bool


def schema_of_store(session: Session) -> str | None:
    """Return the first schema of the search path that holds a store, or None if none does."""
    sql = """SELECT nspname FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
        WHERE c.oid = to_regclass(%s)"""
    return _value(session, sql, MARKER_TABLE)


def own_tables(session: Session) -> list[Identifier]:
    """Return the full names of the store's tables, and of none that users keep beside them."""
    schema = _schema(session)
    return [Identifier(schema, name) for name in _relations(session, schema) if name in TABLES]


def who_must_upgrade(session: Session, version: str) -> str | None:
    """Return, in words, who may upgrade a store of this `version`, or None if this role may."""
    schema = _schema(session)
    relations = list(_relations(session, schema).values())
    if other := _schema_split_off(session, schema, version):
        strays = _relations(session, other, _MADE_CARELESSLY + _REPLACED_CARELESSLY)
        relations += strays.values()
    if not all(relation.is_ours_to_change for relation in relations):
        owners = sorted({relation.owner for relation in relations})
        if len(owners) == 1:
            return f"its owner, the role {owners[0]}"
        return f"a superuser, or a member of all its owners ({', '.join(owners)})"
    if not _value(session, "SELECT has_schema_privilege(%s, 'CREATE')", schema):
        return f"an owner who has been granted CREATE on the schema {schema}"
    sql = "SELECT pg_is_in_recovery() OR current_setting('default_transaction_read_only') = 'on'"
    if _value(session, sql):
        return "its owner, over a connection that is not read-only"
    return None


def begin(session: Session, version: str) -> set[str]:
    """Get ready to migrate in this transaction, and return the tables and views that need no care."""
    schema = _schema(session)
    session.execute(SQL("SET LOCAL search_path = {}").format(Identifier(schema)))
    session.execute(f"SET LOCAL lock_timeout = '{_LOCK_TIMEOUT}'")
    session.execute("LOCK TABLE drivers IN SHARE ROW EXCLUSIVE MODE")  # so that none can join
    if other := _schema_split_off(session, schema, version):
        _gather(session, other, schema)
    neglected = _MADE_CARELESSLY if version == _CARELESS_VERSION else ()
    return set(_relations(session, schema)).difference(neglected)


def finish(session: Session, settled: set[str]) -> None:
    """Give an owner and grants to all that is not `settled`, and shut out older drivers."""
    relations = _relations(session, _schema(session))
    for name in relations.keys() - settled:
        model = relations[_MODEL_VIEW if name in VIEWS else _MODEL_TABLE]
        change = SQL("ALTER TABLE {} OWNER TO {}")
        session.execute(change.format(Identifier(name), Identifier(model.owner)))
        _copy_grants(session, model, Identifier(name))
    _shut_out_older_drivers(session, relations["drivers"].owner)


def _shut_out_older_drivers(session: Session, owner: str) -> None:
    """A process that opened the store before the upgrade does not look at its version again."""
    statements = SQL(
        """DROP FUNCTION IF EXISTS refuse_older_driver() CASCADE;
        CREATE FUNCTION refuse_older_driver() RETURNS trigger LANGUAGE plpgsql
            AS $$ BEGIN RAISE EXCEPTION {message}; END $$;
        CREATE TRIGGER refuse_older_driver BEFORE INSERT OR UPDATE ON drivers FOR EACH ROW
            WHEN (NEW.stopped_at IS NULL
                AND current_setting({setting}, true) IS DISTINCT FROM {version})
            EXECUTE FUNCTION refuse_older_driver();
        ALTER FUNCTION refuse_older_driver() OWNER TO {owner}"""
    ).format(
        message=Literal(SHUT_OUT_MESSAGE),
        setting=Literal(VERSION_SETTING),
        version=Literal(NEWEST_VERSION),
        owner=Identifier(owner),
    )
    session.execute(statements)


def _schema_split_off(session: Session, schema: str, version: str) -> str | None:
    """Return the other schema in which release 0.2 made its tables and views, if it did.

    The store's own views then lack that release's columns, and the other schema has views of the
    same names over the store's tables.
    """
    has_column = "SELECT 1 FROM pg_attribute WHERE attrelid = %s AND attname = 'solved'"
    if version != _CARELESS_VERSION:
        return None
    ours = _relations(session, schema)
    if _value(session, has_column, ours["results"].oid):
        return None
    sql = """SELECT nspname FROM pg_depend d JOIN pg_rewrite r ON r.oid = d.objid
        JOIN pg_class c ON c.oid = r.ev_class JOIN pg_namespace n ON n.oid = c.relnamespace
        WHERE d.classid = 'pg_rewrite'::regclass AND d.refobjid = %s AND nspname <> %s
            AND relname = ANY(%s)
        GROUP BY nspname HAVING count(DISTINCT relname) >= 2
        ORDER BY count(DISTINCT relname) DESC"""
    return _value(session, sql, ours["runs"].oid, schema, [*_REPLACED_CARELESSLY, "kept"])


def _gather(session: Session, other: str, schema: str) -> None:
    """Bring into the store's `schema` what release 0.2 made in the `other`."""
    ours = _relations(session, schema)
    for name in _relations(session, other, _MADE_CARELESSLY).keys() - ours.keys():
        move = SQL("ALTER TABLE {} SET SCHEMA {}")
        session.execute(move.format(Identifier(other, name), Identifier(schema)))
    replace = SQL("CREATE OR REPLACE VIEW {} AS {}")
    for name, stray in _relations(session, other, _REPLACED_CARELESSLY).items():
        here, there = Identifier(schema, name), Identifier(other, name)
        query = _value(session, "SELECT pg_get_viewdef(%s::oid)", stray.oid)
        session.execute(replace.format(here, SQL(query)))
        _copy_grants(session, stray, here)
        try:
            with session.transaction():
                session.execute(SQL("DROP VIEW {}").format(there))
        except psycopg.errors.DependentObjectsStillExist:  # users' own views are built on it
            session.execute(replace.format(there, SQL("SELECT * FROM {}").format(here)))


def _copy_grants(session: Session, source: _Relation, target: Identifier) -> None:
    grants = session.execute(
        """SELECT privilege_type, rolname, is_grantable
        FROM pg_class c CROSS JOIN aclexplode(relacl) a LEFT JOIN pg_roles r ON r.oid = a.grantee
        WHERE c.oid = %s AND a.grantee <> relowner""",
        [source.oid],
    )
    for privilege, role, may_pass_on in grants.fetchall():
        grantee: Composable = Identifier(role) if role else SQL("PUBLIC")
        option = SQL("WITH GRANT OPTION" if may_pass_on else "")
        grant = SQL("GRANT {} ON {} TO {} {}")
        session.execute(grant.format(SQL(privilege), target, grantee, option))


def _relations(
    session: Session, schema: str, names: tuple[str, ...] = TABLES + VIEWS
) -> dict[str, _Relation]:
    """Return those of the tables and views with these names that the schema has."""
    rows = session.execute(
        """SELECT relname, c.oid, pg_get_userbyid(relowner), pg_has_role(relowner, 'USAGE')
        FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
        WHERE nspname = %s AND relname = ANY(%s) AND relkind IN ('r', 'v')""",
        [schema, list(names)],
    )
    return {name: _Relation(*rest) for name, *rest in rows}


def _schema(session: Session) -> str:
    schema = schema_of_store(session)
    assert schema is not None  # the caller has seen the store
    return schema


def _value(session: Session, sql: str, *values: Any) -> Any:
    row = session.execute(sql, values).fetchone()
    return row[0] if row else None
