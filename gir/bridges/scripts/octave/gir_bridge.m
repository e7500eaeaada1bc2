function gir_bridge()
  % Octave's side of the bridge: see docs/protocol.md.
  mlock();  % A script may call `clear all`.
  crash_dumps_octave_core(false);
  more off;
  functions = struct('keys', {{}}, 'handles', {{}});
  generators = {@rand, @randn, @rande, @randg, @randp};  % Each has a state of its own.
  while true
    requests = channel(1);
    counts = fread(requests, 3, 'double');
    if numel(counts) < 3 || counts(1) == 0
      return;
    end
    numbers = fread(requests, counts(1), 'double');
    bytes = fread(requests, [1, counts(3)], 'char=>char');
    ends = find(bytes == 0);
    texts = cellslices(bytes, [1, ends(1:end - 1) + 1], ends - 1, 2);
    for k = 1:5
      generators{k}('state', numbers(2 + 8 * k + (-7:0)));
    end
    n = numbers(1);
    inputs = cell(1, numbers(2));
    at = [626, 1];
    for k = 1:numel(inputs)
      [inputs{k}, at] = decode(numbers, texts, at, n);
    end
    status = 0;
    said = {};
    try
      if strcmp(texts{1}, 'load')
        [functions, offer] = load_script(inputs{1}{1}, inputs{2}{1}, inputs{3}{1});
        out = {offer};
      else
        out = call_each(functions.handles{strcmp(functions.keys, texts{1})}, n, inputs);
      end
      [numbers, texts] = encode(out, 0);
    catch failure
      status = 1 + strcmp(failure.identifier, 'gir:refusal');
      said = {described(failure, status == 1)};
      numbers = [];
      texts = {};
    end
    numbers = [status; 5; rand(); randn(); rande(); randg(1); randp(1e12); numel(said); numbers];
    texts = [said, texts];
    texts(2, :) = {char(0)};
    bytes = [texts{:}];
    fflush(stdout);
    replies = channel(2);
    fwrite(replies, [numel(numbers); columns(texts); numel(bytes); numbers], 'double');
    fwrite(replies, bytes, 'char');
    fflush(replies);
  end
end

function file = channel(k)
  % A script may call `fclose all` at any time.
  persistent files = [-1, -1, -1];
  persistent paths = {getenv('GIR_REQUESTS'), getenv('GIR_REPLIES'), getenv('GIR_MARKS')};
  if files(k) < 0 || ~strcmp(fopen(files(k)), paths{k})
    files(k) = fopen(paths{k}, 'rwa'(k));
  end
  file = files(k);
end

function out = call_each(f, n, inputs)
  inputs = vertcat(cell(0, n), inputs{:});
  out = cell(1, n);
  marks = channel(3);
  for i = 1:n
    try
      fputs(marks, '.');
    catch
      marks = channel(3);
      fputs(marks, '.');
    end
    fflush(marks);
    out{i} = f(inputs{:, i});
  end
end

function text = described(failure, with_stack)
  text = failure.message;
  ours = strncmp({failure.stack.file}, fileparts(mfilename('fullpath')), numel(fileparts(mfilename('fullpath'))));
  calls = failure.stack(1:find([ours, true], 1) - 1);
  if with_stack && ~isempty(calls)
    text = [text, "\nCalls, the innermost last:"];
    for call = reshape(calls(min(end, 30):-1:1), 1, [])
      [~, name, suffix] = fileparts(call.file);
      text = [text, "\n  ", call.name];
      if call.line > 0 && ~isempty(name)
        text = sprintf('%s at %s%s:%d', text, name, suffix, call.line);
      end
    end
  end
end
