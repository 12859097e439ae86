//! The sources keep to the layers that `docs/architecture.md` describes.
//!
//! These tests read source files as tokens. They follow `mod` declarations from a crate's root, and
//! leave out comments and whatever is under `#[cfg(test)]`. They see imports and paths, and not
//! methods: a call to a method whose `impl` is in another module goes unnoticed.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// The root files of the crates whose top-level modules must not use each other in a circle.
const LAYERED_CRATES: &[&str] = &["bin/lib.rs", "dataflow/src/lib.rs"];
/// The source folders of the crates that must know nothing of the command's flags.
const LIBRARIES: &[&str] = &["crypto/src", "io/src", "operators/src", "dataflow/src"];

#[test]
fn no_top_level_modules_use_each_other_in_a_circle() {
    for root in LAYERED_CRATES {
        let graph = module_graph(&read_crate(&in_workspace(root)));
        assert!(graph.len() > 1, "no imports were found in {root}");
        if let Some(circle) = find_circle(&graph) {
            panic!("{root} has a circle of imports:\n{circle}");
        }
    }
}

#[test]
fn each_module_of_the_library_uses_only_those_below_it_in_the_docs() {
    let page = include_str!("../docs/architecture.md");
    let (_, from_the_table_on) = page
        .split_once("| Module | Its job |\n|---|---|\n")
        .unwrap();
    let rows = from_the_table_on
        .lines()
        .take_while(|line| !line.is_empty());
    let layers: Vec<&str> = rows.map(|row| row.split('`').nth(1).unwrap()).collect();
    let depth = |module: &str| match layers.iter().position(|&layer| layer == module) {
        Some(depth) => depth,
        None => panic!("the docs do not list `{module}`"),
    };

    let graph = module_graph(&read_crate(&in_workspace("dataflow/src/lib.rs")));
    assert!(graph.len() > 1, "no imports were found");
    for (user, used) in &graph {
        for (module, file) in used {
            assert!(
                depth(module) > depth(user),
                "{} uses `{module}`",
                file.display()
            );
        }
    }
}

#[test]
fn no_library_spells_a_flag() {
    let mut found = Vec::new();
    for library in LIBRARIES {
        let folder = in_workspace(library);
        for module in read_crate(&folder.join("lib.rs")) {
            for literal in literals(&module.tokens) {
                if spells_a_flag(&literal) {
                    found.push(format!("{}: {literal}", module.file.display()));
                }
            }
        }
        for template in templates(&folder) {
            for line in fs::read_to_string(&template).unwrap().lines() {
                if spells_a_flag(line) {
                    found.push(format!("{}: {line}", template.display()));
                }
            }
        }
    }
    assert!(
        found.is_empty(),
        "name a `Parameter` in place of a flag:\n{}",
        found.join("\n")
    );
}

#[test]
fn a_circle_is_found_however_its_imports_are_written() {
    let has_circle = |last: &str| {
        let source = format!(
            "pub use first::Exported;
             mod first {{ use crate::{{second::Used, Unknown}}; }}
             mod second {{ mod inner {{ fn f() {{ super::super::last::g() }} }} }}
             mod last {{ {last} }}"
        );
        let mut modules = Vec::new();
        let tokens = source.parse().unwrap();
        read_module(
            Vec::new(),
            Path::new(""),
            Path::new(""),
            tokens,
            &mut modules,
        );
        find_circle(&module_graph(&modules)).is_some()
    };
    assert!(has_circle("use crate::first;"));
    assert!(has_circle("use super::{self, first::Item};"));
    assert!(has_circle("fn g() -> crate::Exported {}"));
    assert!(has_circle("#[cfg(test)] mod tests; use crate::first;"));
    assert!(!has_circle("#[cfg(test)] mod tests { use crate::first; }"));
    assert!(!has_circle(
        "/* crate::first */ mod inner { use super::first; }"
    ));
}

#[test]
fn flags_are_told_from_other_dashes() {
    assert!(spells_a_flag("pass --id") && spells_a_flag("--{name}"));
    assert!(!spells_a_flag("-----begin") && !spells_a_flag("a--b") && !spells_a_flag("<!-- a -->"));
}

fn in_workspace(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

// Reading a crate.

/// The code of one module, without that of the modules inside it.
struct SourceModule {
    /// The names that lead to it from the crate's root, which has none.
    path: Vec<String>,
    file: PathBuf,
    tokens: Vec<TokenTree>,
}

fn read_crate(root: &Path) -> Vec<SourceModule> {
    let mut modules = Vec::new();
    let folder = root.parent().unwrap();
    read_module(Vec::new(), root, folder, lex(root), &mut modules);
    modules
}

fn lex(file: &Path) -> TokenStream {
    match fs::read_to_string(file) {
        Ok(text) => text.parse().unwrap(),
        Err(cause) => panic!("cannot read {}: {cause}", file.display()),
    }
}

/// Adds a module and its descendants to `modules`. The files of its children are in `folder`.
fn read_module(
    path: Vec<String>,
    file: &Path,
    folder: &Path,
    tokens: TokenStream,
    modules: &mut Vec<SourceModule>,
) {
    let mut own = Vec::new();
    let mut tokens = without_tests_and_docs(tokens).into_iter();
    while let Some(token) = tokens.next() {
        if !is(&token, "mod") {
            own.push(token);
            continue;
        }
        let name = tokens.next().unwrap().to_string();
        let child_folder = folder.join(&name);
        let mut child_path = path.clone();
        child_path.push(name);
        if let Some(TokenTree::Group(body)) = tokens.next() {
            read_module(child_path, file, &child_folder, body.stream(), modules);
        } else {
            let mut child_file = child_folder.with_extension("rs");
            if !child_file.exists() {
                child_file = child_folder.join("mod.rs");
            }
            let body = lex(&child_file);
            read_module(child_path, &child_file, &child_folder, body, modules);
        }
    }
    modules.push(SourceModule {
        path,
        file: file.into(),
        tokens: own,
    });
}

/// Drops doc comments, which the lexer has made into attributes, and the items that are only for
/// tests. It does not look inside brackets.
fn without_tests_and_docs(tokens: TokenStream) -> Vec<TokenTree> {
    let mut kept = Vec::new();
    let mut tokens = tokens.into_iter();
    while let Some(token) = tokens.next() {
        let text = match &token {
            TokenTree::Group(group) if group.delimiter() == Delimiter::Bracket => {
                group.stream().to_string().replace(' ', "")
            }
            _ => String::new(),
        };
        if text == "cfg(test)" {
            for token in tokens.by_ref() {
                if ends_an_item(&token) {
                    break;
                }
            }
        } else if !text.starts_with("doc=") {
            kept.push(token);
        }
    }
    kept
}

fn ends_an_item(token: &TokenTree) -> bool {
    match token {
        TokenTree::Group(group) => group.delimiter() == Delimiter::Brace,
        _ => is(token, ";"),
    }
}

/// Whether a token is this word or this punctuation.
fn is(token: &TokenTree, text: &str) -> bool {
    match token {
        TokenTree::Ident(word) => word == text,
        TokenTree::Punct(mark) => mark.to_string() == text,
        _ => false,
    }
}

// Finding circles.

/// For each top-level module, the others that it uses, each with a file in which it does.
type ModuleGraph = BTreeMap<String, BTreeMap<String, PathBuf>>;

fn module_graph(modules: &[SourceModule]) -> ModuleGraph {
    let owners = owners_of_root_names(modules);
    let mut graph = ModuleGraph::new();
    for module in modules {
        let Some(user) = module.path.first() else {
            continue;
        };
        for name in root_names_used(&module.tokens, module.path.len()) {
            if let Some(owner) = owners.get(&name)
                && owner != user
            {
                let used = graph.entry(user.clone()).or_default();
                used.insert(owner.clone(), module.file.clone());
            }
        }
    }
    graph
}

/// The top-level module behind each name at the crate's root: the module of that name, or the one
/// from which the root imports it.
fn owners_of_root_names(modules: &[SourceModule]) -> BTreeMap<String, String> {
    let mut owners = BTreeMap::new();
    for module in modules {
        if let [name] = module.path.as_slice() {
            owners.insert(name.clone(), name.clone());
        }
    }
    let root = modules
        .iter()
        .find(|module| module.path.is_empty())
        .unwrap();
    for statement in root.tokens.split(|token| is(token, ";")) {
        let Some(start) = statement.iter().position(|token| is(token, "use")) else {
            continue;
        };
        let mut words = words(&statement[start + 1..]).into_iter();
        let first = words
            .find(|word| word != "crate" && word != "self")
            .unwrap();
        let Some(owner) = owners.get(&first).cloned() else {
            continue;
        };
        for word in words.filter(|word| word != "self") {
            owners.entry(word).or_insert_with(|| owner.clone());
        }
    }
    owners
}

/// The names that code `depth` modules below the root takes from the root.
fn root_names_used(tokens: &[TokenTree], depth: usize) -> BTreeSet<String> {
    let mut names = BTreeSet::new();
    for (at, token) in tokens.iter().enumerate() {
        if let TokenTree::Group(group) = token {
            let inside = without_tests_and_docs(group.stream());
            names.extend(root_names_used(&inside, depth));
        }
        match after_path_to_root(&tokens[at..], depth) {
            Some([TokenTree::Ident(name), ..]) => {
                names.insert(name.to_string());
            }
            Some([TokenTree::Group(list), ..]) => {
                let list: Vec<_> = list.stream().into_iter().collect();
                for path in list.split(|token| is(token, ",")) {
                    names.extend(path.first().map(TokenTree::to_string));
                }
            }
            _ => {}
        }
    }
    names
}

/// What follows `crate::`, or `depth` times `super::`, if the tokens start with that.
fn after_path_to_root(mut tokens: &[TokenTree], depth: usize) -> Option<&[TokenTree]> {
    if let Some(rest) = after_segment(tokens, "crate") {
        return Some(rest);
    }
    for _ in 0..depth {
        tokens = after_segment(tokens, "super")?;
    }
    Some(tokens)
}

fn after_segment<'a>(tokens: &'a [TokenTree], name: &str) -> Option<&'a [TokenTree]> {
    match tokens {
        [word, a, b, rest @ ..] if is(word, name) && is(a, ":") && is(b, ":") => Some(rest),
        _ => None,
    }
}

/// One circle, with a line for each of its imports.
fn find_circle(graph: &ModuleGraph) -> Option<String> {
    let mut modules = graph.keys();
    modules.find_map(|start| circle_from(graph, start, &mut Vec::new()))
}

/// Follows every chain of imports from `module`, which was reached through those in `chain`.
fn circle_from<'a>(
    graph: &'a ModuleGraph,
    module: &'a str,
    chain: &mut Vec<&'a str>,
) -> Option<String> {
    if let Some(start) = chain.iter().position(|&earlier| earlier == module) {
        chain.push(module);
        let mut lines = String::new();
        for &[user, used] in chain[start..].array_windows() {
            lines += &format!("{user} uses {used} in {}\n", graph[user][used].display());
        }
        return Some(lines);
    }
    let used = graph.get(module)?;
    chain.push(module);
    for next in used.keys() {
        if let Some(circle) = circle_from(graph, next, chain) {
            return Some(circle);
        }
    }
    chain.pop();
    None
}

// Finding flags.

/// Whether a word starts with two dashes and a letter, or with two dashes and a slot for one.
fn spells_a_flag(text: &str) -> bool {
    text.match_indices("--").any(|(at, _)| {
        let starts_a_word = !text[..at].ends_with(|c: char| c.is_alphanumeric() || c == '-');
        let has_a_name = text[at + 2..].starts_with(|c: char| c.is_ascii_lowercase() || c == '{');
        starts_a_word && has_a_name
    })
}

/// The HTML files below a folder. Style sheets are left out, because their variables look like
/// flags.
fn templates(folder: &Path) -> Vec<PathBuf> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            found.extend(templates(&path));
        } else if path.extension() == Some("html".as_ref()) {
            found.push(path);
        }
    }
    found
}

fn literals(tokens: &[TokenTree]) -> Vec<String> {
    let mut leaves = flattened(tokens);
    leaves.retain(|token| matches!(token, TokenTree::Literal(_)));
    leaves.iter().map(TokenTree::to_string).collect()
}

fn words(tokens: &[TokenTree]) -> Vec<String> {
    let mut leaves = flattened(tokens);
    leaves.retain(|token| matches!(token, TokenTree::Ident(_)));
    leaves.iter().map(TokenTree::to_string).collect()
}

/// The tokens in order, with what is inside each pair of brackets in place of the pair.
fn flattened(tokens: &[TokenTree]) -> Vec<TokenTree> {
    let mut leaves = Vec::new();
    for token in tokens {
        match token {
            TokenTree::Group(group) => {
                leaves.extend(flattened(&without_tests_and_docs(group.stream())));
            }
            leaf => leaves.push(leaf.clone()),
        }
    }
    leaves
}
