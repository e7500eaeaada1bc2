function [functions, offer] = load_script(file, name, settings)
  % Call the file's function with its settings, and find the handles in the struct that it returns.
  % The role is 'kernel', 'fit', or 'any' if the handle's arguments are to tell.
  role = getenv('GIR_ROLE');
  [folder, stem] = fileparts(file);
  code = regexprep(__u8_validate__(fileread(file)), {'(?ms)^\s*[%#]\{\s*$.*?^\s*[%#]\}', '[%#][^\n]*', '\.\.\.[^\n]*\n'}, '');
  header = regexp(code, '^\W*function\s[^=\n]+=[ \t]*\w+(?:[ \t]*\(([^\n]*)\))?', 'match', 'once');
  if isempty(header)
    refuse(['it must begin as a function that returns a struct: function s = %s(), ' ...
            'with the handles s.prior, s.simulate and a kernel'], stem);
  elseif ~isvarname(stem)
    refuse('Octave cannot call a function of that name; use only letters, digits and _ in the name of the file');
  end
  before = strsplit(path(), pathsep());
  addpath(folder);
  home = cd(folder);  % A namesake in the working folder would come first.
  build = str2func(stem);
  cd(home);
  given = arguments_of(regexp(header, '\((.*)\)', 'tokens', 'once'), settings);
  s = build(given{:});
  if ~isstruct(s) || ~isscalar(s)
    refuse('it must return one struct, with the handles prior, simulate and a kernel, not a %s', class(s));
  end
  functions = struct('keys', {{}}, 'handles', {{}});
  functions = add(functions, 'prior', field(s, 'prior', '@() ...'), 'prior', {});
  functions = add(functions, 'simulate', field(s, 'simulate', '@(params) ...'), 'simulate', {'params'});
  both = {'params', 'data'};
  if isfield(s, 'log_likelihood')
    functions = add(functions, 'log_likelihood', s.log_likelihood, 'log_likelihood', both);
  end
  options = struct();
  if isfield(s, 'gir_options')
    options = s.gir_options;
  end
  if isfield(options, 'test_functions')
    for key = fieldnames(options.test_functions)'
      functions = add(functions, ['test:', key{1}], options.test_functions.(key{1}), key{1}, both);
    end
    options = rmfield(options, 'test_functions');
  end
  try
    kernel = getfield(s, strsplit(name, '.'){:});
  catch
    others = setdiff(fieldnames(s)', {'prior', 'simulate', 'log_likelihood', 'log_prior_ratio', 'gir_options'});
    refuse('unknown name ''%s'' (write FILE.m:NAME); choices: %s', name, choices(others));
  end
  if strcmp(role, 'fit') || (strcmp(role, 'any') && arity(kernel) == 1)
    if arity(kernel) > 1 && strncmp(func2str(kernel), '@(', 2)
      refuse('%s takes %d arguments; the right form is @(data) ..., and a kernel is for gir check', name, arity(kernel));
    end
    functions = add(functions, 'fit', kernel, name, {'data'});
    if isfield(s, 'log_prior_ratio')
      functions = add(functions, 'log_prior_ratio', s.log_prior_ratio, 'log_prior_ratio', both);
    end
  else
    functions = add_steps(functions, 'step:', kernel, name);
  end
  folders = [setdiff(strsplit(path(), pathsep()), before), {pwd(), folder}];
  folders = folders(~strncmp(folders, [OCTAVE_HOME(), '/share/'], numel(OCTAVE_HOME()) + 7));
  offer = struct('functions', {functions.keys}, 'options', options, 'folders', {[folders, strcat(folders, '/private')]});
end

function given = arguments_of(header, settings)
  % Each setting is the argument of its name. One with a default in the header may be left out.
  bare = regexprep([header{:}, ''], '\([^()]*\)|\[[^\]]*\]|\{[^}]*\}|''[^'']*''|"[^"]*"', '0');
  parts = strtrim(ostrsplit(bare, ',', true));
  names = regexp(parts, '^\w+', 'match', 'once');
  keys = fieldnames(settings)';
  given = {};
  if isequal(names, {'varargin'})
    given = [keys; struct2cell(settings)'](:)';
    return;
  elseif isequal(names, {'settings'})
    given = {settings};
    return;
  end
  for key = setdiff(keys, names)
    refuse('unknown setting ''%s''; the settings are the arguments of the file''s function: %s', key{1}, choices(names));
  end
  for k = 1:max([0, find(ismember(names, keys))])
    if isfield(settings, names{k})
      given{k} = settings.(names{k});
    elseif any(parts{k} == '=')
      given{k} = eval(regexp(header{1}, ['\<', names{k}, '\s*=(.*?)(?=,\s*\w+\s*=|$)'], 'tokens', 'once'){1});
    else
      refuse('set %s too, since it comes before an argument that is set', names{k});
    end
  end
end

function functions = add_steps(functions, key, kernel, name)
  if ~isstruct(kernel) || ~isscalar(kernel) || ~numfields(kernel)
    functions = add(functions, key, kernel, name, {'params', 'data'});
    return;
  end
  for step = fieldnames(kernel)'
    inner = [key, repmat('.', 1, key(end) ~= ':'), step{1}];
    functions = add_steps(functions, inner, kernel.(step{1}), [name, '.', step{1}]);
  end
end

function functions = add(functions, key, f, name, wanted)
  form = sprintf('@(%s) ...', strjoin(wanted, ', '));
  if ~is_function_handle(f)
    refuse('%s must be a handle, %s, and is a %s', name, form, class(f));
  elseif strncmp(func2str(f), '@(data, params)', 15)
    refuse('%s takes (data, params); the right form is %s', name, form);
  end
  functions.keys{end + 1} = key;
  functions.handles{end + 1} = f;
end

function count = arity(f)
  % Negative if it is not known.
  try
    count = nargin(f);
  catch
    count = -1;
  end
end

function value = field(s, key, form)
  if ~isfield(s, key)
    refuse('its struct must have the field %s = %s', key, form);
  end
  value = s.(key);
end

function text = choices(names)
  text = 'none';
  if ~isempty(names)
    text = strjoin(names, ', ');
  end
end

function refuse(varargin)
  error('gir:refusal', varargin{:});
end
