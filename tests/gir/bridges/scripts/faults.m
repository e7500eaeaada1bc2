function s = faults(fault)
  % A normal mean, with a second step that misbehaves where the first has drawn above 2.
  s.prior = @() struct('mu', randn, 'nu', randn);
  s.simulate = @(params) struct('y', params.mu + randn);
  s.gibbs.mu = @(params, data) struct('mu', data.y / 2 + randn / sqrt(2));
  s.gibbs.nu = @(params, data) draw_nu(params, fault);
end

function new = draw_nu(params, fault)
  new.nu = randn;
  if params.mu > 2
    switch fault
      case 'error', deeper(1);
      case 'quit', exit(0);
      case 'crash', kill(getpid(), 9);
      case 'loop', system('sleep 100 &'); fclose(fopen('stuck', 'w')); while true, end
      case 'shape', new.nu = [1 2];
      case 'nan', new.nu = NaN;
      case 'noise', disp('{{{ chatter'); system('echo from a shell'); warning('a warning'); fclose all;
    end
  end
end

function deeper(x)
  error('no way%c[2J', 27);
end
