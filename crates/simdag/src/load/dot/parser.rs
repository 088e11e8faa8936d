//! The grammar of the DOT language. Of the attributes, only `size` and `alpha` are kept.

use std::borrow::Cow;

use gridloom_text::{Diagnostic, quoted};

use super::lexer::{Lexer, Token};
use crate::load::reading::{Reading, Span};
use crate::{OrderedMap, limits};

#[derive(Clone, Copy, Default)]
pub(super) struct Attributes {
    pub(super) size: Option<f64>,
    pub(super) alpha: Option<f64>,
}

impl Attributes {
    fn or(self, other: Self) -> Self {
        Self { size: self.size.or(other.size), alpha: self.alpha.or(other.alpha) }
    }
}

pub(super) struct Node {
    pub(super) attributes: Attributes,
    /// Of its own statement if it has one, or else of its first mention.
    pub(super) offset: u32,
    pub(super) is_declared: bool,
}

pub(super) struct Edge {
    /// Ranks in `Graph::nodes`.
    pub(super) ends: (u32, u32),
    pub(super) size: Option<f64>,
    pub(super) offset: u32,
}

#[derive(Default)]
pub(super) struct Graph<'a> {
    pub(super) nodes: OrderedMap<Cow<'a, str>, Node>,
    pub(super) edges: Vec<Edge>,
}

/// What `node [...]` and `edge [...]` have set, until the end of the subgraph.
#[derive(Clone, Copy, Default)]
struct Scope {
    node: Attributes,
    edge: Attributes,
    depth: usize,
}

struct Parser<'r, 'a> {
    reading: &'r Reading<'a>,
    lexer: Lexer<'a>,
    token: Token<'a>,
    span: Span,
    graph: Graph<'a>,
    /// In a strict graph, the rank of the one edge between two nodes.
    strict_edges: Option<OrderedMap<(u32, u32), usize>>,
    /// The nodes that the current top-level statement has mentioned so far.
    mentioned: Vec<u32>,
}

pub(super) fn parse<'a>(reading: &Reading<'a>) -> Result<Graph<'a>, Diagnostic> {
    let mut lexer = Lexer::new(reading.source);
    let (token, span) = lexer.next()?;
    let (graph, strict_edges, mentioned) = Default::default();
    let mut parser = Parser { reading, lexer, token, span, graph, strict_edges, mentioned };
    parser.file()?;
    Ok(parser.graph)
}

impl<'a> Parser<'_, 'a> {
    fn file(&mut self) -> Result<(), Diagnostic> {
        self.strict_edges = self.take_keyword("strict")?.then(OrderedMap::default);
        if self.is_keyword("graph") {
            return Err(self.undirected());
        }
        if !self.take_keyword("digraph")? {
            let error = self.reading.error(self.span.clone(), "this is not a workflow file");
            return Err(error.help(crate::load::FORMATS));
        }
        self.block(Scope::default())?;
        if self.token != Token::End {
            return Err(self.expected("the end of the file").help("keep one graph in a file"));
        }
        Ok(())
    }

    /// An optional name, then statements in braces.
    fn block(&mut self, mut scope: Scope) -> Result<(), Diagnostic> {
        if self.token != Token::Symbol(b'{') {
            self.id("`{`")?;
        }
        self.require(b'{')?;
        while !self.take(b'}')? {
            if scope.depth == 0 {
                self.mentioned.clear();
            }
            if !self.take(b';')? {
                self.statement(&mut scope)?;
            }
        }
        Ok(())
    }

    fn statement(&mut self, scope: &mut Scope) -> Result<(), Diagnostic> {
        if self.take_keyword("node")? {
            scope.node = self.attributes(true)?.or(scope.node);
        } else if self.take_keyword("edge")? {
            scope.edge = self.attributes(true)?.or(scope.edge);
        } else if self.take_keyword("graph")? {
            self.attributes(false)?;
        } else {
            self.nodes_or_edges(*scope)?;
        }
        Ok(())
    }

    fn nodes_or_edges(&mut self, scope: Scope) -> Result<(), Diagnostic> {
        let (span, is_subgraph) = (self.span.clone(), self.is_at_subgraph());
        let mut tails = self.operand(scope, true)?;
        if !matches!(self.token, Token::Arrow | Token::Dashes) {
            let attributes = self.attributes(true)?;
            for &rank in self.mentioned[tails].iter().filter(|_| !is_subgraph) {
                let node = &mut self.graph.nodes[rank as usize];
                let (attributes, offset) = (attributes.or(node.attributes), span.start as u32);
                *node = Node { attributes, offset, is_declared: true };
            }
            return Ok(());
        }
        let first = self.graph.edges.len();
        while matches!(self.token, Token::Arrow | Token::Dashes) {
            if self.token == Token::Dashes {
                return Err(self.undirected());
            }
            self.advance()?;
            let heads = self.operand(scope, false)?;
            let count = self.graph.edges.len() + tails.len().saturating_mul(heads.len());
            self.reading.check_count(count, span.clone())?;
            for &tail in &self.mentioned[tails] {
                let edge =
                    |&head| Edge { ends: (tail, head), size: None, offset: span.start as u32 };
                self.graph.edges.extend(self.mentioned[heads.clone()].iter().map(edge));
            }
            tails = heads;
        }
        let own = self.attributes(true)?;
        self.size_edges(first, span.start as u32, own.size, scope.edge.size);
        Ok(())
    }

    /// Sizes the edges of the statement at `offset`. Those of subgraphs inside it are already done.
    fn size_edges(&mut self, first: usize, offset: u32, own: Option<f64>, default: Option<f64>) {
        for rank in first..self.graph.edges.len() {
            let edge = &mut self.graph.edges[rank];
            if edge.offset != offset {
                continue;
            }
            edge.size = own.or(default);
            let ends = edge.ends;
            if let Some(ranks) = &mut self.strict_edges {
                let kept = *ranks.entry(ends).or_insert(rank);
                if kept != rank {
                    // The repeat stays as a plain dependency, which changes nothing.
                    self.graph.edges[rank].size = None;
                    self.graph.edges[kept].size = own.or(self.graph.edges[kept].size);
                }
            }
        }
    }

    /// A subgraph, or nodes with commas between them. Returns their ranks in `mentioned`.
    fn operand(&mut self, scope: Scope, opens_statement: bool) -> Result<Span, Diagnostic> {
        let first = self.mentioned.len();
        if self.is_at_subgraph() {
            if scope.depth == limits::SUBGRAPH_DEPTH {
                let message = format!("subgraphs are nested more than {} deep", scope.depth);
                return Err(self.reading.error(self.span.clone(), message).help("flatten them"));
            }
            self.take_keyword("subgraph")?;
            self.block(Scope { depth: scope.depth + 1, ..scope })?;
            let mut members = self.mentioned.split_off(first);
            members.sort_unstable();
            members.dedup();
            self.mentioned.extend(members);
            return Ok(first..self.mentioned.len());
        }
        loop {
            let offset = self.span.start as u32;
            let name = self.id("a task's name or `}`")?;
            if opens_statement && self.take(b'=')? {
                // An attribute of the graph.
                self.id("a value")?;
                break;
            }
            while self.take(b':')? {
                self.id("a port")?;
            }
            let entry = self.graph.nodes.entry(name);
            self.mentioned.push(entry.index() as u32);
            entry.or_insert(Node { attributes: scope.node, offset, is_declared: false });
            if !self.take(b',')? {
                break;
            }
        }
        Ok(first..self.mentioned.len())
    }

    /// Any number of `[...]`. The `size` of a graph is that of its drawing, so it is no amount.
    fn attributes(&mut self, has_amounts: bool) -> Result<Attributes, Diagnostic> {
        let mut attributes = Attributes::default();
        while self.take(b'[')? {
            while !self.take(b']')? {
                let key = self.id("an attribute or `]`")?;
                self.require(b'=')?;
                let (span, value) = (self.span.clone(), self.id("a value")?);
                let field = match &*key {
                    "size" => Some(&mut attributes.size),
                    "alpha" => Some(&mut attributes.alpha),
                    _ => None,
                };
                if let Some(field) = field.filter(|_| has_amounts && !value.is_empty()) {
                    *field = Some(self.reading.number(&value, &key, span)?);
                }
                while self.take(b',')? || self.take(b';')? {}
            }
        }
        Ok(attributes)
    }

    fn id(&mut self, what: &str) -> Result<Cow<'a, str>, Diagnostic> {
        let id = match &mut self.token {
            Token::Word("-") => return Err(self.expected(what)),
            Token::Word(word) => Cow::Borrowed(*word),
            Token::Quoted(text) => std::mem::take(text),
            _ => return Err(self.expected(what)),
        };
        let end = self.span.end;
        self.advance()?;
        // Graphviz would silently read `task-1` as the two nodes `task` and `-1`.
        if self.span.start == end && matches!(self.token, Token::Word(_)) {
            return Err(self.expected("a space or a symbol"));
        }
        Ok(id)
    }

    fn advance(&mut self) -> Result<(), Diagnostic> {
        (self.token, self.span) = self.lexer.next()?;
        Ok(())
    }

    fn take(&mut self, symbol: u8) -> Result<bool, Diagnostic> {
        let is_there = matches!(self.token, Token::Symbol(found) if found == symbol);
        if is_there { self.advance().map(|()| true) } else { Ok(false) }
    }

    fn require(&mut self, symbol: u8) -> Result<(), Diagnostic> {
        if self.take(symbol)? {
            Ok(())
        } else {
            Err(self.expected(&format!("`{}`", symbol as char)))
        }
    }

    fn is_keyword(&self, keyword: &str) -> bool {
        matches!(self.token, Token::Word(word) if word.eq_ignore_ascii_case(keyword))
    }

    fn take_keyword(&mut self, keyword: &str) -> Result<bool, Diagnostic> {
        if self.is_keyword(keyword) { self.advance().map(|()| true) } else { Ok(false) }
    }

    fn is_at_subgraph(&self) -> bool {
        self.token == Token::Symbol(b'{') || self.is_keyword("subgraph")
    }

    fn expected(&self, what: &str) -> Diagnostic {
        let (found, help) = match self.token {
            Token::End => ("the end of the file".into(), "close every `[` and `{`"),
            _ => (
                quoted(&self.reading.source.text()[self.span.clone()]),
                "write `a [size=\"1e9\"]` or `a -> b [size=\"1e6\"]`, with quotes around a name \
                 that has more than letters, digits and `_`",
            ),
        };
        self.reading.error(self.span.clone(), format!("expected {what}, found {found}")).help(help)
    }

    fn undirected(&self) -> Diagnostic {
        (self.reading.error(self.span.clone(), "a workflow must be a directed graph"))
            .help("write `digraph`, and `->` for its edges")
    }
}
