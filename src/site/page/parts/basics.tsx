import type { ComponentChildren } from 'preact';
import { useState } from 'preact/hooks';
import type { SiteNode } from '../../data.js';
import { amend, nodeLink } from '../route.js';
import { kindWord, STATUS_WORDS } from '../words.js';

const PAGE_SIZE = 200;
const COPIED_MS = 1500;

export function Empty({ children }: { children: ComponentChildren }) {
  return <p class="empty">{children}</p>;
}

export function Section(props: { title: ComponentChildren; aside?: ComponentChildren; children: ComponentChildren }) {
  return (
    <section>
      <div class="heading">
        <h2>{props.title}</h2>
        {props.aside}
      </div>
      {props.children}
    </section>
  );
}

/** Labelled figures. Those without a value are left out. */
export function Facts({ items }: { items: readonly (readonly [string, ComponentChildren])[] }) {
  const known = items.filter(([, value]) => value !== undefined);
  return known.length === 0 ? null : (
    <dl class="facts">
      {known.map(([label, value]) => (
        <div key={label} class="card">
          <dt>{label}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}

export function Kind({ node }: { node: SiteNode }) {
  return <span class={`kind ${node.kind}`}>{kindWord(node)}</span>;
}

export function Status({ of, children }: { of: string; children?: ComponentChildren }) {
  return <span class={`status ${of}`}>{children ?? of}</span>;
}

export function NodeStatus({ node: { status } }: { node: SiteNode }) {
  return status ? <Status of={status}>{STATUS_WORDS[status]}</Status> : null;
}

export function NodeLinks({
  nodes,
  href = nodeLink,
}: {
  nodes: readonly SiteNode[];
  href?: (node: SiteNode) => string;
}) {
  const [shown, more] = usePaged(nodes, 24);
  if (nodes.length === 0) return <span class="muted">nothing</span>;
  return (
    <span class="chips">
      {shown.map((node) => (
        <a key={node.id} class={`chip ${node.kind}`} href={href(node)}>
          {node.name}
        </a>
      ))}
      {more}
    </span>
  );
}

/** A labelled line of links, in a `dl`. */
export function NodeLine({ label, nodes }: { label: string; nodes: readonly SiteNode[] }) {
  return (
    <>
      <dt>{label}</dt>
      <dd>
        <NodeLinks nodes={nodes} />
      </dd>
    </>
  );
}

/** A text box whose contents are the `q` of the address. */
export function Filter({ label, value }: { label: string; value: string }) {
  return (
    <input
      type="search"
      class="filter"
      aria-label={label}
      placeholder={label}
      value={value}
      onInput={(event) => amend({ q: event.currentTarget.value })}
    />
  );
}

export function Table({ head, children }: { head: readonly string[]; children: ComponentChildren }) {
  return (
    <div class="card scrolls">
      <table>
        <thead>
          <tr>
            {head.map((title) => (
              <th key={title} scope="col" class={title === 'Rows' || title === 'Time' ? 'number' : undefined}>
                {title}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>{children}</tbody>
      </table>
    </div>
  );
}

/** The first items of a long list, and the button that shows more. */
export function usePaged<T>(items: readonly T[], size = PAGE_SIZE): [readonly T[], ComponentChildren] {
  const [limit, setLimit] = useState(size);
  const more = items.length > limit && (
    <button type="button" class="more" onClick={() => setLimit(limit * 3)}>
      Show more of {items.length.toLocaleString('en-US')}
    </button>
  );
  return [items.slice(0, limit), more];
}

export function CopyButton({ text }: { text: string }) {
  const [label, setLabel] = useState('Copy');
  const copy = async () => {
    try {
      await navigator.clipboard.writeText(text);
      setLabel('Copied');
    } catch {
      setLabel('Select it to copy');
    }
    setTimeout(() => setLabel('Copy'), COPIED_MS);
  };
  return (
    <button type="button" class="copy" aria-live="polite" onClick={copy}>
      {label}
    </button>
  );
}
