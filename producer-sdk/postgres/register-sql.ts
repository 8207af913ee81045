// Puts the triggers on a table. It is SQL, so that it can be printed without a database to ask.

/** Triggers fire in the order of their names, and these must see a change before one that builds on it. */
const rowTrigger = '0_auditline_row'
const truncateTrigger = '0_auditline_truncate'

export const registerSql = `
-- The tables that are captured now, and how far each one's snapshot has come.
CREATE TABLE IF NOT EXISTS auditline.tables (
  relation regclass PRIMARY KEY,
  registration integer NOT NULL REFERENCES auditline.registrations,
  plan text[] NOT NULL,
  snapshot_of jsonb,
  snapshot_after text[],
  snapshot_done boolean NOT NULL DEFAULT false
);

CREATE OR REPLACE FUNCTION auditline.names(list jsonb) RETURNS text[] LANGUAGE sql AS $function$
  SELECT ARRAY(SELECT jsonb_array_elements_text(list))
$function$;

CREATE OR REPLACE FUNCTION auditline.columns_of(target regclass) RETURNS text[] LANGUAGE sql AS $function$
  SELECT ARRAY(
    SELECT attname::text FROM pg_attribute WHERE attrelid = target AND attnum > 0 AND NOT attisdropped
    ORDER BY attname
  )
$function$;

CREATE OR REPLACE FUNCTION auditline.capture(given jsonb) RETURNS void LANGUAGE plpgsql AS $function$
DECLARE
  target regclass := concat_ws('.', quote_ident(given ->> 'schema'), quote_ident(given ->> 'table'));
  schema_name text := (SELECT nspname FROM pg_class, pg_namespace n WHERE pg_class.oid = target AND n.oid = relnamespace);
  keys text[] := auditline.names(given -> 'key');
  included text[] := auditline.names(given -> 'include');
  hidden text[] := auditline.names(given -> 'exclude');
  masked text[] := auditline.names(given -> 'mask');
  identity text[];
  carry text[];
  registered integer;
  arguments text[];
  argument_list text;
  name text;
  part regclass;
BEGIN
  IF keys = '{}' THEN
    keys := ARRAY(
      SELECT attname
      FROM pg_constraint, unnest(conkey) WITH ORDINALITY AS key (number, place), pg_attribute
      WHERE conrelid = target AND contype = 'p' AND attrelid = target AND attnum = number
      ORDER BY place
    );
  END IF;
  IF keys = '{}' THEN
    RAISE '% has no primary key; name the columns that identify a row in "key".', target;
  END IF;

  carry := keys || auditline.names(given -> 'carried');
  FOREACH name IN ARRAY carry || included || hidden || masked LOOP
    IF name <> ALL (auditline.columns_of(target)) THEN
      RAISE '% has no column "%".', target, name;
    ELSIF name = ANY (masked) AND name = ANY (carry) THEN
      RAISE '%.% cannot be masked, since it names the row, its tenant or a related object, or is metadata.',
        target, name;
    END IF;
  END LOOP;

  given := given || jsonb_build_object('key', keys, 'schema', schema_name);
  SELECT id INTO registered FROM auditline.registrations WHERE definition = given;
  IF NOT FOUND THEN
    INSERT INTO auditline.registrations (definition) VALUES (given) RETURNING id INTO registered;
  END IF;

  -- A change to one of these columns makes the row another object.
  identity := array_remove(keys || (given ->> 'tenantColumn'), NULL);
  IF given ? 'join' THEN
    identity := identity || ARRAY(
      SELECT jsonb_path_query(given, '$.join[*].column[*]') #>> '{}'
    );
  END IF;
  arguments := ARRAY[registered::text, identity::text, carry::text, included::text, hidden::text, masked::text];
  argument_list := (SELECT string_agg(quote_literal(argument), ', ') FROM unnest(arguments) AS argument);

  INSERT INTO auditline.tables (relation, registration, plan) VALUES (target, registered, arguments)
  ON CONFLICT (relation) DO UPDATE SET registration = registered, plan = arguments;

  -- A trigger that is up to date is left alone, since replacing it would block writers.
  IF NOT auditline.has_trigger(target, '${rowTrigger}', registered) THEN
    EXECUTE format(
      'CREATE OR REPLACE TRIGGER "${rowTrigger}" AFTER INSERT OR UPDATE OR DELETE ON %s
       FOR EACH ROW EXECUTE FUNCTION auditline.on_row(%s)', target, argument_list);
  END IF;
  FOR part IN SELECT target UNION SELECT relid FROM pg_partition_tree(target) WHERE isleaf LOOP
    CONTINUE WHEN auditline.has_trigger(part, '${truncateTrigger}', registered);
    EXECUTE format(
      'CREATE OR REPLACE TRIGGER "${truncateTrigger}" BEFORE TRUNCATE ON %s
       EXECUTE FUNCTION auditline.on_truncate(%s)', part, argument_list);
  END LOOP;
END $function$;

CREATE OR REPLACE FUNCTION auditline.has_trigger(target regclass, trigger_name text, registered integer)
RETURNS boolean LANGUAGE sql AS $function$
  SELECT EXISTS (
    SELECT FROM pg_trigger
    WHERE tgrelid = target AND tgname = trigger_name AND tgenabled <> 'D'
      AND strpos(pg_get_triggerdef(oid), format('(%L,', registered)) > 0
  )
$function$;

CREATE OR REPLACE FUNCTION auditline.release(target regclass) RETURNS void LANGUAGE plpgsql AS $function$
DECLARE
  part regclass;
BEGIN
  EXECUTE format('DROP TRIGGER IF EXISTS "${rowTrigger}" ON %s', target);
  FOR part IN SELECT target UNION SELECT relid FROM pg_partition_tree(target) WHERE isleaf LOOP
    EXECUTE format('DROP TRIGGER IF EXISTS "${truncateTrigger}" ON %s', part);
  END LOOP;
  DELETE FROM auditline.tables WHERE relation = target;
END $function$;`
