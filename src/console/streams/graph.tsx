/** How sources, streams and tables connect. dagre places the nodes, which are links laid over a drawing of the edges. */
import { Graph, layout, type Point } from '@dagrejs/dagre';
import { useMemo } from 'preact/hooks';
import { compact } from '../figures.ts';
import { Icon, iconOf } from '../icons.tsx';
import { Scroller } from '../layout.tsx';
import type { Overview, StreamOverview } from '../overview.ts';
import { linkTo } from '../route.ts';
import { currentRate } from './rates.ts';
import { statusOf, toneOf } from './status.tsx';

const NODE = { width: 172, height: 48 };

const tableId = (name: string) => `table ${name}`;
const streamId = (name: string) => `stream ${name}`;

function edgesOf({ name, sources, joined, sink }: StreamOverview) {
  return [
    ...sources.map((table) => ({ from: tableId(table), to: streamId(name), stream: name, isJoin: false })),
    ...joined.map((table) => ({ from: tableId(table), to: streamId(name), stream: name, isJoin: true })),
    { from: streamId(name), to: tableId(sink), stream: name, isJoin: false },
  ];
}

/** Level at both ends of each stretch. */
function curveThrough([first, ...rest]: readonly Point[]): string {
  const stretches = rest.map((to, at) => {
    const from = rest[at - 1] ?? first;
    const middle = (from.x + to.x) / 2;
    return `C${middle},${from.y} ${middle},${to.y} ${to.x},${to.y}`;
  });
  return `M${first.x},${first.y}${stretches.join('')}`;
}

function arrange(edges: ReturnType<typeof edgesOf>) {
  const graph = new Graph().setGraph({ rankdir: 'LR', ranksep: 64, nodesep: 16, marginx: 20, marginy: 20 });
  for (const { from, to } of edges)
    graph
      .setNode(from, { ...NODE })
      .setNode(to, { ...NODE })
      .setEdge(from, to, {});
  layout(graph);
  const side = ({ x, y }: Point, sign: number) => ({ x: x + (sign * NODE.width) / 2, y });
  const paths = edges.map(({ from, to }) => {
    // An edge leads back if a stream joins a table that lies after it.
    const way = Math.sign(graph.node(to).x - graph.node(from).x);
    // Every second point is in a column of nodes, where the edge has a gap to cross.
    const points: Point[] = graph.edge(from, to).points;
    const gaps = points.slice(1, -1).filter((_, at) => at % 2 === 1);
    const crossings = gaps.flatMap((gap) => [side(gap, -way), side(gap, way)]);
    const end = side(graph.node(to), -way);
    return `${curveThrough([side(graph.node(from), way), ...crossings, { ...end, x: end.x - 8 * way }])}h${7 * way}`;
  });
  const boxOf = (id: string) => ({
    left: `${graph.node(id).x - NODE.width / 2}px`,
    top: `${graph.node(id).y - NODE.height / 2}px`,
    width: `${NODE.width}px`,
    height: `${NODE.height}px`,
  });
  const { width, height } = graph.graph();
  return { paths, boxOf, size: { width: `${width}px`, height: `${height}px` } };
}

export function FlowGraph({ overview: { streams, tables, now } }: { overview: Overview }) {
  const edges = streams.flatMap(edgesOf);
  const { paths, boxOf, size } = useMemo(() => arrange(edges), [JSON.stringify(edges)]);
  const flowing = new Set(streams.filter((stream) => currentRate(stream, now) > 0).map(({ name }) => name));
  const placed = new Set<string>();

  /** Each is drawn beside the first stream that uses it, so that Tab follows the data. */
  function tableNode(name: string) {
    if (placed.has(name)) return [];
    placed.add(name);
    const table = tables.find((each) => each.name === name);
    const role = table?.kind === 'managed' ? 'table' : streams.some(({ sink }) => sink === name) ? 'sink' : 'source';
    return (
      <a key={tableId(name)} class="node" href={linkTo('tables', name)} title={name} style={boxOf(tableId(name))}>
        <Icon name={table ? iconOf(table) : 'alert'} />
        <b>{name}</b>
        <small>{table ? `${table.format} ${role}` : 'dropped'}</small>
      </a>
    );
  }

  function streamNode(stream: StreamOverview) {
    const { name } = stream;
    const id = streamId(name);
    return (
      <a key={id} class={`node stream ${toneOf(stream)}`} href={linkTo('streams', name)} title={name} style={boxOf(id)}>
        <Icon name="stream" />
        <b>{name}</b>
        <small>{toneOf(stream) === 'good' ? `${compact(currentRate(stream, now))} rows/s` : statusOf(stream)}</small>
      </a>
    );
  }

  return (
    <Scroller label="Sources, streams and tables">
      <div class="graph" style={size}>
        <svg class="edges" aria-hidden="true">
          <marker id="arrow" viewBox="0 0 6 8" refX="6" refY="4" markerWidth="4" markerHeight="6" orient="auto">
            <path d="M0 0l6 4-6 4z" />
          </marker>
          {edges.map(({ stream, isJoin }, at) => (
            <path key={at} d={paths[at]} class={`edge ${isJoin ? 'join' : flowing.has(stream) ? 'flowing' : ''}`} />
          ))}
        </svg>
        {streams.flatMap((stream) =>
          [[...stream.sources, ...stream.joined].flatMap(tableNode), streamNode(stream), tableNode(stream.sink)].flat(),
        )}
      </div>
    </Scroller>
  );
}
