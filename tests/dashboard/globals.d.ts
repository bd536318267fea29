// What the dashboard's scripts use and TypeScript does not know.

// biome-ignore lint/suspicious/noExplicitAny: Plotly comes from its Python wheel, which has no types.
declare var Plotly: any;
