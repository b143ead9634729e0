//! Reads a crate's modules, and finds which of them each one takes an item from.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// Such as `["crate", "index", "Color"]`.
type Segments = Vec<String>;

#[derive(Default)]
pub struct Module {
    pub file: PathBuf,
    parent: Option<usize>,
    children: BTreeMap<String, usize>,
    /// The names that `use` binds.
    imports: BTreeMap<String, Segments>,
    /// The modules from which `use` takes every name.
    globs: Vec<Segments>,
    /// The names of its own items.
    items: BTreeSet<String>,
    /// The paths in its code and its private imports. A re-export alone is not among them.
    mentions: Vec<Segments>,
}

/// A crate's modules, the root first. A module is known by its place in this list.
pub struct Crate(pub Vec<Module>);

const ITEM_KEYWORDS: [&str; 7] = ["const", "enum", "fn", "static", "struct", "trait", "type"];

impl Crate {
    pub fn read(root: &Path) -> Self {
        let mut this = Self(Vec::new());
        this.add(None, root, tokens_of(root), root.parent().unwrap());
        this
    }

    /// Adds a module whose children's files are in `folder`.
    fn add(&mut self, parent: Option<usize>, file: &Path, code: TokenStream, folder: &Path) {
        self.0.push(Module {
            file: file.canonicalize().unwrap(),
            parent,
            ..Module::default()
        });
        self.scan(self.0.len() - 1, code, folder, true);
    }

    fn scan(&mut self, id: usize, code: TokenStream, folder: &Path, is_top: bool) {
        let tokens: Vec<_> = code.into_iter().collect();
        let (mut rest, mut is_public, mut path_attribute) = (&tokens[..], false, None);
        let mut is_member = false;
        while let [token, after @ ..] = rest {
            let start = std::mem::replace(&mut rest, after);
            match (token, after) {
                (TokenTree::Ident(word), [TokenTree::Ident(name), body, ..]) if word == "mod" => {
                    self.add_child(id, &name.to_string(), body, folder, path_attribute.take());
                    (rest, is_public) = (&after[2..], false);
                }
                (TokenTree::Ident(word), [next, ..]) if word == "use" && !is(next, '<') => {
                    let end = after.iter().position(|token| is(token, ';')).unwrap();
                    self.0[id].import(Vec::new(), &after[..end], is_public);
                    rest = &after[end..];
                }
                (TokenTree::Ident(word), _) if word == "pub" => is_public = true,
                (TokenTree::Ident(word), _) => {
                    let defines = is_top && ITEM_KEYWORDS.iter().any(|keyword| word == keyword);
                    let (path, after) = split_path(start);
                    let module = &mut self.0[id];
                    module
                        .items
                        .extend(after.first().filter(|_| defines).map(ToString::to_string));
                    // A lone word in lower case is a variable or a field, unless it is called.
                    let is_called = after.first().is_some_and(|next| {
                        is(next, '!') || group(next, Delimiter::Parenthesis).is_some()
                    });
                    let is_item = path.len() > 1 || path[0].starts_with(char::is_uppercase);
                    if (is_item || is_called) && !is_member {
                        module.mentions.push(path);
                    }
                    (rest, is_public) = (after, false);
                }
                (TokenTree::Group(inner), _) => {
                    if let Some([name, _, value]) = group(token, Delimiter::Bracket).as_deref()
                        && name.to_string() == "path"
                    {
                        path_attribute = Some(value.to_string().replace('"', ""));
                    }
                    self.scan(id, inner.stream(), folder, false);
                }
                _ => {}
            }
            is_member = is(token, '.') || matches!(token, TokenTree::Ident(word) if word == "fn");
        }
    }

    fn add_child(
        &mut self,
        id: usize,
        name: &str,
        body: &TokenTree,
        folder: &Path,
        path_attribute: Option<String>,
    ) {
        let (child, own_file) = (self.0.len(), self.0[id].file.clone());
        self.0[id].children.insert(name.to_owned(), child);
        let folder = folder.join(name);
        if let TokenTree::Group(body) = body {
            self.add(Some(id), &own_file, body.stream(), &folder);
        } else if let Some(path) = path_attribute {
            let file = own_file.with_file_name(path);
            self.add(Some(id), &file, tokens_of(&file), file.parent().unwrap());
        } else {
            let file = Some(folder.join("mod.rs")).filter(|file| file.exists());
            let file = file.unwrap_or(folder.with_extension("rs"));
            self.add(Some(id), &file, tokens_of(&file), &folder);
        }
    }

    /// The other modules that define something that module `id` mentions.
    pub fn needs(&self, id: usize) -> BTreeSet<usize> {
        let mentions = self.0[id].mentions.iter();
        let homes = mentions.filter_map(|path| match self.resolve(id, path, 0)? {
            Target::Item { home } if home != id => Some(home),
            _ => None,
        });
        homes.collect()
    }

    /// Follows imports and re-exports. `None` for a path that leaves the crate.
    fn resolve(&self, from: usize, path: &[String], depth: usize) -> Option<Target> {
        // `use name;` and globs that import each other would go round for ever.
        if depth > 8 {
            return None;
        }
        let mut target = Target::Module(from);
        for name in path {
            let Target::Module(id) = target else { break };
            target = self.look_up(id, name, depth + 1)?;
        }
        Some(target)
    }

    fn look_up(&self, id: usize, name: &str, depth: usize) -> Option<Target> {
        let module = &self.0[id];
        match name {
            "crate" => Some(Target::Module(0)),
            "self" => Some(Target::Module(id)),
            "super" => module.parent.map(Target::Module),
            _ if module.children.contains_key(name) => Some(Target::Module(module.children[name])),
            _ if module.items.contains(name) => Some(Target::Item { home: id }),
            _ if module.imports.contains_key(name) => {
                self.resolve(id, &module.imports[name], depth)
            }
            _ => module
                .globs
                .iter()
                .find_map(|glob| self.resolve(id, &[glob, &[name.to_owned()][..]].concat(), depth)),
        }
    }
}

enum Target {
    Module(usize),
    Item { home: usize },
}

impl Module {
    /// Takes in one tree of a `use`, below `path`.
    fn import(&mut self, mut path: Segments, tree: &[TokenTree], is_public: bool) {
        let (more, rest) = split_path(tree);
        path.extend(more);
        let last = rest.last();
        if let Some(branches) = last.and_then(|last| group(last, Delimiter::Brace)) {
            let branches = branches.split(|token| is(token, ','));
            for branch in branches.filter(|branch| !branch.is_empty()) {
                self.import(path.clone(), branch, is_public);
            }
        } else if last.is_some_and(|last| is(last, '*')) {
            self.globs.push(path);
        } else {
            path.pop_if(|name| name == "self");
            let name = last.map(ToString::to_string).or(path.last().cloned());
            if !is_public {
                self.mentions.push(path.clone());
            }
            self.imports.insert(name.unwrap_or_default(), path);
        }
    }
}

/// The words of the path that `tokens` start with, and what follows it.
fn split_path(mut tokens: &[TokenTree]) -> (Segments, &[TokenTree]) {
    let mut path = Vec::new();
    while let [TokenTree::Ident(word), rest @ ..] = tokens {
        path.push(word.to_string());
        match rest {
            [first, second, rest @ ..] if is(first, ':') && is(second, ':') => tokens = rest,
            _ => return (path, rest),
        }
    }
    (path, tokens)
}

fn is(token: &TokenTree, sign: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == sign)
}

fn group(token: &TokenTree, delimiter: Delimiter) -> Option<Vec<TokenTree>> {
    match token {
        TokenTree::Group(group) if group.delimiter() == delimiter => {
            Some(group.stream().into_iter().collect())
        }
        _ => None,
    }
}

fn tokens_of(file: &Path) -> TokenStream {
    let text = std::fs::read_to_string(file);
    let text = text.unwrap_or_else(|error| panic!("{}: {error}", file.display()));
    text.parse().unwrap()
}
